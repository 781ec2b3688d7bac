//! Words and their text, as GNU `as` assembles them.

use doc_sparc::{Condition, FloatCondition, Instruction};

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
fn conditions_follow_the_codes() {
    assert!(Condition::Less.holds(0b1000) && !Condition::Less.holds(0b1010));
    assert!(Condition::GreaterUnsigned.holds(0b1010) && !Condition::GreaterUnsigned.holds(0b0001));
    assert_eq!(
        [0, 1, 2, 3].map(|codes| FloatCondition::NotLess.holds(codes)),
        [true, false, true, true]
    );
}
