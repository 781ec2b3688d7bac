addcc %o0, 1234, %o0; addx %o1, %o0, %o1; smul %o0, %o1, %o2; rd %y, %o3; or %o0, 1, %o4
udivcc %o2, %o4, %o5; sra %o1, %o0, %l0; mulscc %o2, %o1, %l1; taddcc %o0, %o1, %l2

inc %o0; st %o0, [%sp + 64]; ldsb [%sp + 67], %o1; ldd [%sp + 64], %o2; swap [%sp + 68], %o1
ldstub [%sp + 70], %o4; cmp %o1, 9; bg,a 1f; sth %o1, [%sp + 72]; xnor %o1, %o0, %l3; 1: nop

inc %o0; st %o0, [%sp + 64]; ld [%sp + 64], %f0; fitod %f0, %f2; fmuld %f2, %f2, %f4
fsqrtd %f4, %f6; fdtos %f6, %f1; fdivs %f1, %f0, %f8; fcmpd %f2, %f6; nop; fbne 1f; fstoi %f8, %f9
1: st %fsr, [%sp + 68]; fdtoq %f2, %f12

call 1f; inc %o0; ba 2f; nop; 1: save %sp, -96, %sp; ta 3; sll %i0, 3, %l0; ret; restore %l0, 1, %o1
2: mov 20, %g1; ta 0x10
