#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    (doc_harness::SOURCE.check)(input);
});
