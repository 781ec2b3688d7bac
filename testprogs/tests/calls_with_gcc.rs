//! Generated calls between our objects and gcc's must agree in both directions: on where arguments
//! and results travel, and on how structs, unions and bit-fields are laid out.

use std::process::Command;

use doc_testprogs::{run, tool};

const FUNCTIONS: usize = 150;

/// With their widths.
const INTEGERS: [(&str, u64); 8] = [
    ("signed char", 8),
    ("unsigned char", 8),
    ("short", 16),
    ("unsigned short", 16),
    ("int", 32),
    ("unsigned", 32),
    ("long long", 64),
    ("unsigned long long", 64),
];

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn generated_calls_agree() -> Result<(), String> {
    for (seed, level) in [(1, "-O0"), (2, "-O2"), (3, "-Os")] {
        let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
        let succeed = |command: &mut Command| run(command.current_dir(&scratch), "")?.succeeded();
        let program = Generator::program(seed);
        for (name, code) in [("callees.c", &program.callees), ("callers.c", &program.callers)] {
            let text = format!("{}{code}", program.declarations);
            std::fs::write(scratch.path().join(name), text).map_err(|error| error.to_string())?;
        }
        for (theirs, ours) in [("callees.c", "callers.c"), ("callers.c", "callees.c")] {
            let flags = ["-m32", "-mcpu=v8", "-fno-pie", "-O1", "-w", "-c", "-o", "gcc.o", theirs];
            succeed(Command::new("sparc64-linux-gnu-gcc").args(flags))?;
            succeed(tool("doc-cc").args([level, "-w", ours, "gcc.o"]))?;
            let finished = succeed(tool("doc-run").arg("a.out"))?;
            assert_eq!(finished.output, "agreed\n", "seed {seed}, with gcc's {theirs}");
        }
    }
    Ok(())
}

/// A type, and a value for each of its scalars.
struct Sample {
    ty: String,
    /// The path from the whole, such as `.m1[2]`, and a constant.
    scalars: Vec<(String, String)>,
}

impl Sample {
    fn scalar(ty: &str, value: String) -> Sample {
        Sample { ty: ty.to_owned(), scalars: vec![(String::new(), format!("({ty})({value})"))] }
    }

    fn define(&self, name: &str) -> String {
        let stores = self.scalars.iter().map(|(path, value)| format!("{name}{path} = {value}; "));
        format!("{} {name}; {}\n", self.ty, stores.collect::<String>())
    }

    fn check(&self, name: &str) -> String {
        self.scalars
            .iter()
            .map(|(path, value)| format!("CHECK({name}{path} == {value});\n"))
            .collect()
    }
}

#[derive(Default)]
struct Generator {
    state: u64,
    records: usize,
    declarations: String,
    callees: String,
    callers: String,
}

impl Generator {
    fn program(seed: u64) -> Generator {
        let mut generator = Generator { state: seed, ..Generator::default() };
        generator.declarations +=
            "int puts(const char *);\n#define CHECK(test) if (!(test)) puts(#test)\n";
        (0..FUNCTIONS).for_each(|index| generator.function(index));
        let calls: String = (0..FUNCTIONS).map(|index| format!("call{index}();\n")).collect();
        generator.callers += &format!("int main(void) {{ {calls} puts(\"agreed\"); }}\n");
        generator
    }

    /// A linear congruential generator is random enough, and the same everywhere.
    fn below(&mut self, bound: u64) -> u64 {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 32) % bound
    }

    fn function(&mut self, index: usize) {
        let (result, count) = (self.sample(2), 1 + self.below(10));
        let arguments: Vec<_> = (0..count).map(|at| (format!("a{at}"), self.sample(2))).collect();
        let named = (1 + self.below(count * 2)).min(count) as usize;
        let mut parameters: Vec<_> =
            arguments[..named].iter().map(|(name, it)| format!("{} {name}", it.ty)).collect();
        let mut body = String::new();
        if named < arguments.len() {
            parameters.push("...".to_owned());
            body += &format!("__builtin_va_list list; __builtin_va_start(list, a{});\n", named - 1);
        }
        for (name, Sample { ty, .. }) in &arguments[named..] {
            let is_narrow = ty.ends_with("char") || ty.ends_with("short");
            let promoted = if is_narrow {
                "int"
            } else if ty == "float" {
                "double"
            } else {
                ty
            };
            body += &format!("{ty} {name} = __builtin_va_arg(list, {promoted});\n");
        }
        body.extend(arguments.iter().map(|(name, it)| it.check(name)));
        let head = format!("{} f{index}({})", result.ty, parameters.join(", "));
        self.declarations += &format!("{head};\n");
        self.callees +=
            &format!("{head} {{\n{body}{}return result;\n}}\n", result.define("result"));

        let setup: String = arguments.iter().map(|(name, it)| it.define(name)).collect();
        let names: Vec<_> = arguments.iter().map(|(name, _)| name.as_str()).collect();
        let call = format!("{} result = f{index}({});\n", result.ty, names.join(", "));
        self.callers +=
            &format!("void call{index}(void) {{\n{setup}{call}{}}}\n", result.check("result"));
    }

    fn sample(&mut self, depth: u32) -> Sample {
        let (high, low) = (self.below(1 << 32), self.below(1 << 32));
        let real = ["float", "double", "long double"][self.below(3) as usize];
        match self.below(if depth == 0 { 7 } else { 10 }) {
            0..4 => Sample::scalar(
                INTEGERS[self.below(8) as usize].0,
                format!("{:#x}", high << 32 | low),
            ),
            4 | 5 => Sample::scalar(real, format!("{high}.{low}L")),
            6 => Sample::scalar(&format!("_Complex {real}"), format!("{high}.5 - {low}.25i")),
            _ => self.record(depth - 1),
        }
    }

    fn record(&mut self, depth: u32) -> Sample {
        let (is_union, mut members, mut scalars) = (self.below(6) == 0, String::new(), Vec::new());
        for index in 0..=self.below(6) {
            let (declaration, own) = self.member(&format!("m{index}"), depth);
            members += &declaration;
            if !is_union || scalars.is_empty() {
                scalars.extend(own);
            }
        }
        self.records += 1;
        let ty = format!("{} r{}", if is_union { "union" } else { "struct" }, self.records);
        // gcc 12 makes misaligned loads from bit-fields in a record that is packed into another.
        let definition = match self.below(8) {
            0 if depth == 0 => format!("{ty} {{ {members}}} __attribute__((packed));\n"),
            1 if depth == 0 => format!(
                "#pragma pack({})\n{ty} {{ {members}}};\n#pragma pack()\n",
                1 << self.below(3)
            ),
            _ => format!("{ty} {{ {members}}};\n"),
        };
        self.declarations += &definition;
        Sample { ty, scalars }
    }

    fn member(&mut self, name: &str, depth: u32) -> (String, Vec<(String, String)>) {
        let attribute = match self.below(12) {
            0 if depth == 0 => "__attribute__((packed))".to_owned(),
            1 => format!("__attribute__((aligned({})))", 1 << self.below(4)),
            _ => String::new(),
        };
        if self.below(2) == 0 {
            let (ty, bits) = INTEGERS[self.below(8) as usize];
            let width = 1 + self.below(bits);
            let sign = if ty.starts_with("unsigned") { "" } else { "-" };
            let value = format!("{sign}{}LL", self.below(1 << (width - 1).min(32)));
            let gap = if self.below(4) == 0 {
                format!("{ty} : {}; ", self.below(3))
            } else {
                String::new()
            };
            return (
                format!("{gap}{ty} {name} : {width} {attribute}; "),
                vec![(format!(".{name}"), value)],
            );
        }
        let Sample { ty, scalars } = self.sample(depth);
        let (length, element) = if self.below(4) == 0 { ("[3]", "[2]") } else { ("", "") };
        let scalars =
            scalars.into_iter().map(|(path, value)| (format!(".{name}{element}{path}"), value));
        (format!("{ty} {name}{length} {attribute}; "), scalars.collect())
    }
}
