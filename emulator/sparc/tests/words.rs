//! Words and their text, as GNU `as` assembles them.

use doc_sparc::{Condition, FloatCondition, Instruction, SystemInstruction, disassemble};

#[test]
fn known_words_read_and_write_back() {
    for (word, text) in [
        (0x9de3_bfa0, "save %sp, -96, %sp"),
        (0x81c7_e008, "ret"),
        (0x81e8_0000, "restore"),
        (0x0100_0000, "nop"),
        (0x32bf_fffe, "bne,a 0xff8"),
        (0x4000_0004, "call 0x1010"),
        (0xc11f_bff8, "ldd [%fp-8], %f0"),
        (0xd02a_4009, "stb %o0, [%o1+%o1]"),
        (0x81a8_0ac2, "fcmped %f0, %f2"),
        (0x91d0_2010, "ta 16"),
        (0x9140_0000, "rd %y, %o0"),
    ] {
        let instruction = Instruction::decode(word).unwrap();
        assert_eq!((instruction.text(0x1000).as_str(), instruction.encode()), (text, word));
    }
}

#[test]
fn decoding_survives_encoding() {
    let words = (0..1_000_000u32).map(|index| index.wrapping_mul(0x9e37_79b1));
    let decoded: Vec<_> = words.filter_map(Instruction::decode).collect();
    assert!(decoded.len() > 500_000);
    assert!(decoded.iter().all(|&it| Instruction::decode(it.encode()) == Some(it)));
}

#[test]
fn known_system_words_read_and_write_back() {
    for (word, text) in [
        (0xa148_0000, "rd %psr, %l0"),
        (0x8350_0000, "rd %wim, %g1"),
        (0x9158_0000, "rd %tbr, %o0"),
        (0x8544_4000, "rd %asr17, %g2"),
        (0x818d_4014, "wr %l5, %l4, %psr"),
        (0x8190_2002, "wr %g0, 2, %wim"),
        (0x8198_4000, "wr %g1, %g0, %tbr"),
        (0xa780_2001, "wr %g0, 1, %asr19"),
        (0x8388_2020, "pwr %g0, 32, %psr"),
        (0x81cc_a004, "rett %l2+4"),
        (0xd282_0160, "lda [%o0] 0xb, %o1"),
        (0xd4ba_0389, "stda %o2, [%o0+%o1] 0x1c"),
        (0xd2ea_0020, "ldstuba [%o0] 0x1, %o1"),
        (0xd5e2_0149, "casa [%o0] 0xa, %o1, %o2"),
        (0xc132_2008, "std %fq, [%o0+8]"),
        (0x93f2_2003, "umac %o0, 3, %o1"),
        (0x93fa_000a, "smac %o0, %o2, %o1"),
    ] {
        assert_eq!(disassemble(word, 0).as_deref(), Some(text));
        assert_eq!(SystemInstruction::decode(word).map(SystemInstruction::encode), Some(word));
    }
}

#[test]
fn conditions_follow_the_codes() {
    assert!(Condition::Less.holds(0b1000) && !Condition::Less.holds(0b1010));
    assert!(Condition::GreaterUnsigned.holds(0b1010) && !Condition::GreaterUnsigned.holds(0b0001));
    assert_eq!(
        [0, 1, 2, 3].map(|codes| FloatCondition::NotLess.holds(codes)),
        [true, false, true, true]
    );
}
