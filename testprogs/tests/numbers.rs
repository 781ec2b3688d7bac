//! Checks the C library's numbers against the host's: `math.h` against its libm, and `printf` and
//! `strtod` against Rust's exact conversions. `probes/numbers.c` answers for the target.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use doc_testprogs::{folder, run, tool};

/// Declares the host's functions and lists them with the error, in ulps, that they may have.
macro_rules! host_functions {
    ($table:ident: $($name:ident($($parameter:ident),*) $error:literal,)*) => {
        // SAFETY: these are the C library's signatures, and the functions take any value.
        unsafe extern "C" { $(safe fn $name($($parameter: f64),*) -> f64;)* }
        const $table: &[(&str, fn(&[f64; 2]) -> f64, u64)] =
            &[$((stringify!($name), |&[$($parameter,)* ..]| $name($($parameter),*), $error),)*];
    };
}

host_functions! { ELEMENTARY:
    acos(x) 1, asin(x) 1, atan(x) 1, cos(x) 1, sin(x) 1, tan(x) 1, atan2(y, x) 1,
    acosh(x) 2, asinh(x) 2, atanh(x) 2, cosh(x) 2, sinh(x) 2, tanh(x) 2,
    exp(x) 1, exp2(x) 1, expm1(x) 1, log(x) 1, log2(x) 1, log10(x) 2, log1p(x) 1,
    cbrt(x) 4, pow(x, y) 1, hypot(x, y) 1,
}
host_functions! { SPECIAL: erf(x) 1, erfc(x) 5, lgamma(x) 7, tgamma(x) 9, }
host_functions! { EXACT:
    sqrt(x) 0, ceil(x) 0, floor(x) 0, round(x) 0, trunc(x) 0, rint(x) 0, logb(x) 0,
    fmod(x, y) 0, remainder(x, y) 0, fdim(x, y) 0,
}

const EDGES: [f64; 12] = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    -2.5,
    3.0,
    5e-324,
    f64::MAX,
    f64::INFINITY,
    -f64::INFINITY,
    f64::NAN,
];

#[test]
fn elementary_functions_are_within_an_ulp() {
    ELEMENTARY.iter().for_each(|&(name, host, error)| check_function(name, host, error, 24));
}

#[test]
fn special_functions_are_within_an_ulp() {
    SPECIAL.iter().for_each(|&(name, host, error)| check_function(name, host, error, 12));
}

#[test]
fn exact_functions_are_exact() {
    EXACT.iter().for_each(|&(name, host, error)| check_function(name, host, error, 24));
}

#[test]
fn printf_is_exact() {
    let mut random = Random(1);
    let (mut questions, mut expected) = (Vec::new(), Vec::new());
    for _ in 0..300 {
        let (value, precision) = (random.double(), random.below(40) as usize);
        let scientific = format!("{value:.precision$e}");
        let (digits, exponent) = scientific.split_once('e').unwrap();
        expected.push(format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap()));
        expected.push(format!("{value:.precision$}"));
        questions.extend(
            ['e', 'f'].map(|style| format!("print %.{precision}{style} {:x}", value.to_bits())),
        );
    }
    for ((question, answer), expected) in questions.iter().zip(ask(&questions)).zip(expected) {
        assert_eq!(answer, expected, "{question}");
    }
}

#[test]
fn strtod_rounds_correctly() {
    let mut random = Random(2);
    let mut texts = Vec::new();
    for _ in 0..200 {
        texts.push(format!("{:.*e}", random.below(25) as usize, random.double()));
        // Halfway between two doubles, then between two floats, and the least bit beyond.
        let odd = random.below(1 << 53) | 1 << 53 | 1;
        let float_tie = (odd >> 29 | 1) as f64 / f64::from(1 << random.below(30));
        for tie in [format!("{odd}.0"), format!("{float_tie:.60}")] {
            texts.extend([format!("{tie}{}1", "0".repeat(random.below(50) as usize)), tie]);
        }
    }
    let questions: Vec<_> = texts.iter().map(|text| format!("read {text}")).collect();
    for (text, answer) in texts.iter().zip(ask(&questions)) {
        let (double, float) = (text.parse::<f64>().unwrap(), text.parse::<f32>().unwrap());
        assert_eq!(answer, format!("{:x} {:x} ", double.to_bits(), float.to_bits()), "{text}");
    }
}

/// The long double function is a separate implementation with 60 bits to spare. So the host's,
/// which has errors of its own, vouches for that one, and that one measures the double's error.
fn check_function(name: &str, host: fn(&[f64; 2]) -> f64, host_error: u64, samples: usize) {
    let mut random = Random(3);
    let mut cases: Vec<_> = (0..samples).map(|_| [random.double(), random.double()]).collect();
    for (index, &edge) in EDGES.iter().enumerate() {
        cases.extend([1, 4].map(|step| [edge, EDGES[(index + step) % EDGES.len()]]));
    }
    let question = |[x, y]: &[f64; 2]| format!("call {name} {:x} {:x}", x.to_bits(), y.to_bits());
    for (case, answer) in cases.iter().zip(ask(&cases.iter().map(question).collect::<Vec<_>>())) {
        let bits = answer.split_whitespace().map(|word| u64::from_str_radix(word, 16).unwrap());
        let [double, float, long_double, error] = bits.collect::<Vec<_>>()[..] else {
            panic!("{name}{case:?} was answered with `{answer}`");
        };
        let [double, long_double, error] = [double, long_double, error].map(f64::from_bits);
        let expected = host(case);
        let context =
            format!("{name}{case:?}: host {expected:e}, {double:e}, long {long_double:e}");
        assert!(distance(long_double, expected) <= host_error, "{context}");
        assert!(distance(double, long_double) <= host_error.min(1), "{context}");
        assert!(!double.is_finite() || error.abs() < 1.0, "{context}: {error} ulps");

        let (float, expected) =
            (f32::from_bits(float as u32), host(&case.map(|x| f64::from(x as f32))) as f32);
        let close = u64::from(float.to_bits().abs_diff(expected.to_bits())) <= host_error.min(1);
        assert!(close || (float.is_nan() && expected.is_nan()), "{context}: float {float:e}");
    }
}

/// How many doubles apart two values are. Zeros of different signs are far apart.
fn distance(a: f64, b: f64) -> u64 {
    if a.is_nan() && b.is_nan() { 0 } else { a.to_bits().abs_diff(b.to_bits()) }
}

fn ask(questions: &[String]) -> Vec<String> {
    static PROBE: LazyLock<PathBuf> = LazyLock::new(|| {
        let probe = Path::new(env!("CARGO_TARGET_TMPDIR")).join("numbers");
        let source = folder("probes").join("numbers.c");
        run(tool("doc-cc").args(["-O2", "-o"]).arg(&probe).arg(source), "")
            .unwrap()
            .succeeded()
            .unwrap();
        probe
    });
    let finished = run(tool("doc-run").arg(&*PROBE), &questions.join("\n")).unwrap();
    let answers: Vec<_> = finished.succeeded().unwrap().output.lines().map(str::to_owned).collect();
    assert_eq!(answers.len(), questions.len());
    answers
}

struct Random(u64);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((u128::from(self.0) * u128::from(limit)) >> 64) as u64
    }

    /// A finite value: mostly of ordinary size, sometimes next to one, sometimes of any size.
    fn double(&mut self) -> f64 {
        let fraction = self.below(1 << 53) as f64 / (1u64 << 53) as f64;
        let magnitude = match self.below(6) {
            0 => f64::from_bits(self.below(f64::MAX.to_bits())),
            1 => 1.0 + (fraction - 0.5) / (1u64 << self.below(50)) as f64,
            2 => fraction,
            _ => fraction * (1 << self.below(14)) as f64 / 16.0,
        };
        if self.below(3) == 0 { -magnitude } else { magnitude }
    }
}
