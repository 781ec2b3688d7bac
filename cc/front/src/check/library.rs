//! What the compiler knows of the C library: types, headers, and calls that need not be made.

use doc_cpp::Span;
use doc_ir::Effects;

use super::Checker;
use crate::Result;
use crate::tree::{
    Binary, Definition, Expr, ExprKind, Format, Intrinsic, ObjectId, Part, Relation, Storage, Unary,
};
use crate::types::{Qualifiers, Signature, Ty};

/// Larger copies are left to the library.
const LARGEST_INLINE_COPY: i128 = 64;

/// A function's header and type. The type is a letter for the result and one for each parameter:
/// `v`oid, `i`nt, `l`ong, `L`ong long, si`z`e_t, `d`ouble, `p`ointer, `q` for a pointer to const,
/// `s`tring, `c`onstant string, and `.` for more.
fn general_function(name: &str) -> Option<(&'static str, &'static str)> {
    let (stdlib, stdio, string) = ("stdlib.h", "stdio.h", "string.h");
    Some(match name {
        "abort" => (stdlib, "v"),
        "exit" | "_Exit" => (stdlib, "vi"),
        "_exit" => ("unistd.h", "vi"),
        "abs" => (stdlib, "ii"),
        "labs" => (stdlib, "ll"),
        "llabs" | "imaxabs" => (stdlib, "LL"),
        "malloc" => (stdlib, "pz"),
        "alloca" => ("alloca.h", "pz"),
        "calloc" | "aligned_alloc" => (stdlib, "pzz"),
        "realloc" => (stdlib, "ppz"),
        "free" => (stdlib, "vp"),
        "memcpy" | "memmove" | "mempcpy" => (string, "ppqz"),
        "memset" => (string, "ppiz"),
        "memcmp" | "bcmp" => (string, "iqqz"),
        "memchr" => (string, "pqiz"),
        "bzero" => ("strings.h", "vpz"),
        "bcopy" => ("strings.h", "vqpz"),
        "strlen" => (string, "zc"),
        "strnlen" => (string, "zcz"),
        "strcpy" | "strcat" | "stpcpy" => (string, "ssc"),
        "strncpy" | "strncat" | "stpncpy" => (string, "sscz"),
        "strcmp" | "strcasecmp" => (string, "icc"),
        "strncmp" | "strncasecmp" => (string, "iccz"),
        "strchr" | "strrchr" | "index" | "rindex" => (string, "sci"),
        "strstr" | "strpbrk" => (string, "scc"),
        "strspn" | "strcspn" => (string, "zcc"),
        "strdup" => (string, "sc"),
        "strndup" => (string, "scz"),
        "printf" | "scanf" => (stdio, "ic."),
        "fprintf" | "fscanf" => (stdio, "ipc."),
        "sprintf" => (stdio, "isc."),
        "sscanf" => (stdio, "icc."),
        "snprintf" => (stdio, "iszc."),
        "vprintf" => (stdio, "icp"),
        "vfprintf" => (stdio, "ipcp"),
        "vsprintf" => (stdio, "iscp"),
        "vsnprintf" => (stdio, "iszcp"),
        "puts" => (stdio, "ic"),
        "fputs" => (stdio, "icp"),
        "putchar" => (stdio, "ii"),
        "fputc" | "putc" => (stdio, "iip"),
        "fwrite" => (stdio, "zqzzp"),
        "isalnum" | "isalpha" | "isblank" | "iscntrl" | "isdigit" | "isgraph" | "islower"
        | "isprint" | "ispunct" | "isspace" | "isupper" | "isxdigit" | "tolower" | "toupper" => {
            ("ctype.h", "ii")
        }
        _ => return None,
    })
}

/// The same for the functions that have forms ending in `f` and `l`, in which `d` changes. `D` is
/// the complex type and `P` a pointer to the real one.
fn mathematical_function(name: &str) -> Option<(&'static str, &'static str)> {
    let (math, complex) = ("math.h", "complex.h");
    Some(match name {
        "acos" | "acosh" | "asin" | "asinh" | "atan" | "atanh" | "cbrt" | "ceil" | "cos"
        | "cosh" | "erf" | "erfc" | "exp" | "exp2" | "expm1" | "fabs" | "floor" | "lgamma"
        | "log" | "log10" | "log1p" | "log2" | "logb" | "nearbyint" | "rint" | "round" | "sin"
        | "sinh" | "sqrt" | "tan" | "tanh" | "tgamma" | "trunc" => (math, "dd"),
        "atan2" | "copysign" | "fdim" | "fmax" | "fmin" | "fmod" | "hypot" | "nextafter"
        | "pow" | "remainder" => (math, "ddd"),
        "fma" => (math, "dddd"),
        "ldexp" | "scalbn" => (math, "ddi"),
        "frexp" => (math, "ddp"),
        "modf" => (math, "ddP"),
        "ilogb" => (math, "id"),
        "lrint" | "lround" => (math, "ld"),
        "llrint" | "llround" => (math, "Ld"),
        "cabs" | "carg" | "cimag" | "creal" => (complex, "dD"),
        "ccos" | "cexp" | "clog" | "conj" | "cproj" | "csin" | "csqrt" | "ctan" => (complex, "DD"),
        "cpow" => (complex, "DDD"),
        _ => return None,
    })
}

/// Splits off the `f` or `l` that chooses the floating type of a name that `exists` without it.
pub(super) fn split_float_suffix(name: &str, exists: impl Fn(&str) -> bool) -> Option<(&str, Ty)> {
    let forms = [("", Ty::DOUBLE), ("f", Ty::FLOAT), ("l", Ty::LONG_DOUBLE)];
    forms
        .into_iter()
        .find_map(|(suffix, ty)| Some((name.strip_suffix(suffix).filter(|it| exists(it))?, ty)))
}

struct Known<'a> {
    stem: &'a str,
    header: &'static str,
    letters: &'static str,
    real: Ty,
}

fn known(name: &str) -> Option<Known<'_>> {
    let mathematical = split_float_suffix(name, |stem| mathematical_function(stem).is_some());
    let (stem, real) = mathematical.unwrap_or((name, Ty::DOUBLE));
    let (header, letters) = general_function(stem).or(mathematical_function(stem))?;
    Some(Known { stem, header, letters, real })
}

pub(super) fn is_library_function(name: &str) -> bool {
    known(name).is_some()
}

/// The standard header that declares a commonly used name.
pub(super) fn header_of(name: &str) -> Option<&'static str> {
    Some(match name {
        "NULL" | "size_t" | "ptrdiff_t" | "wchar_t" | "offsetof" => "stddef.h",
        "bool" | "true" | "false" => "stdbool.h",
        "int8_t" | "int16_t" | "int32_t" | "int64_t" | "uint8_t" | "uint16_t" | "uint32_t"
        | "uint64_t" | "intptr_t" | "uintptr_t" | "SIZE_MAX" => "stdint.h",
        "FILE" | "EOF" | "stdin" | "stdout" | "stderr" | "fopen" | "fclose" | "fgets" | "fread"
        | "getchar" | "perror" => "stdio.h",
        "EXIT_SUCCESS" | "EXIT_FAILURE" | "atoi" | "atof" | "qsort" | "rand" | "strtod"
        | "strtol" => "stdlib.h",
        "CHAR_BIT" | "INT_MAX" | "INT_MIN" | "UINT_MAX" | "LONG_MAX" | "LONG_MIN" => "limits.h",
        "va_list" | "va_start" | "va_end" => "stdarg.h",
        "assert" => "assert.h",
        "errno" => "errno.h",
        _ => known(name)?.header,
    })
}

impl Checker<'_> {
    /// The type of a library function, decoded from its letters in the table of known ones.
    pub(super) fn library_type(&mut self, name: &str) -> Option<Ty> {
        let Known { letters, real, .. } = known(name)?;
        let types = self.types_mut();
        let constant = |ty: Ty| ty.with(Qualifiers::CONST);
        let mut all = letters.trim_end_matches('.').chars().map(|letter| match letter {
            'i' => Ty::INT,
            'l' => Ty::LONG,
            'L' => Ty::LONG_LONG,
            'z' => Ty::SIZE,
            'd' => real,
            'D' => types.complex_of(real),
            'P' => types.pointer_to(real),
            'p' => Ty::VOID_POINTER,
            'q' => types.pointer_to(constant(Ty::VOID)),
            's' => types.pointer_to(Ty::CHAR),
            'c' => types.pointer_to(constant(Ty::CHAR)),
            _ => Ty::VOID,
        });
        let (result, parameters) = (all.next()?, all.collect());
        Some(types.function(Signature {
            result,
            parameters,
            variadic: letters.ends_with('.'),
            prototyped: true,
        }))
    }

    /// Gives a newly declared external function the attributes that its name implies.
    pub(super) fn add_library_attributes(&mut self, id: ObjectId) {
        let object = &mut self.program.objects[id];
        let (name, attributes) = (object.name.as_str(), &mut object.attributes);
        let format = |template| {
            Some(Format { scans: name.ends_with("scanf"), template, first_value: template + 1 })
        };
        match name {
            "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" | "vfork" => {
                attributes.returns_twice = true
            }
            _ if !self.options.builtin => {}
            "abort" | "exit" | "_exit" | "_Exit" => attributes.no_return = true,
            "memcmp" | "memchr" | "strlen" | "strnlen" | "strcmp" | "strncmp" | "strchr"
            | "strrchr" | "strstr" | "strpbrk" | "strspn" | "strcspn" => {
                attributes.effects = Some(Effects::Reads)
            }
            "printf" | "scanf" => attributes.format = format(0),
            "fprintf" | "sprintf" | "fscanf" | "sscanf" => attributes.format = format(1),
            "snprintf" => attributes.format = format(2),
            _ => {}
        }
    }

    /// What a call of a library function comes to without calling it, if that is simple.
    pub(super) fn expand_library_call(
        &mut self,
        function: ObjectId,
        callee: &Expr,
        arguments: &[Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let object = &self.program.objects[function];
        let is_library =
            object.storage == Storage::External && matches!(object.definition, Definition::None);
        if !is_library
            || !(self.options.builtin || object.name == "alloca")
            || !is_library_function(&object.name)
        {
            return Ok(None);
        }
        let name = object.name.clone();
        let Some(ty) = self.library_type(&name) else { return Ok(None) };
        let types = self.types();
        let declared = types.pointee(callee.ty).and_then(|it| types.signature(it));
        let agrees = |(a, b): (Ty, Ty)| {
            types.compatible_unqualified(a, b)
                || (types.bits_of(a).is_some()
                    && types.size(a) == types.size(b)
                    && types.bits_of(b).is_some())
        };
        let fits = types.signature(ty).zip(declared).filter(|(known, declared)| {
            let given = arguments.iter().map(|argument| argument.ty);
            known.parameters.len() == arguments.len()
                && agrees((known.result, declared.result))
                && known.parameters.iter().copied().zip(given).all(agrees)
        });
        let Some(result) = fits.map(|(_, declared)| declared.result) else { return Ok(None) };
        self.expand_known(&name, callee, arguments, span)?
            .map(|value| self.convert(value, result))
            .transpose()
    }

    /// The same for arguments of the right types.
    pub(super) fn expand_known(
        &mut self,
        name: &str,
        callee: &Expr,
        arguments: &[Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let Some(Known { stem, real, .. }) = known(name) else { return Ok(None) };
        let small =
            |size: &Expr| size.as_integer().filter(|it| (0..=LARGEST_INLINE_COPY).contains(it));
        let intrinsic = |intrinsic, arguments: &[Expr]| {
            Expr::new(ExprKind::Intrinsic(intrinsic, arguments.to_vec()), Ty::VOID_POINTER, span)
        };
        let value = match (stem, arguments) {
            ("alloca", _) if self.flow.is_some() => {
                self.keep_stack();
                intrinsic(Intrinsic::Alloca, arguments)
            }
            ("memcpy", [_, _, size]) if let Some(size) = small(size) => {
                intrinsic(Intrinsic::Copy(size as u32), &arguments[..2])
            }
            ("memset", [_, byte, size])
                if let (Some(0), Some(size)) = (byte.as_integer(), small(size)) =>
            {
                intrinsic(Intrinsic::Zero(size as u32), &arguments[..1])
            }
            ("strlen", [text]) if let Some(text) = self.string_behind(text) => {
                Expr::integer(text.len() as i128, Ty::SIZE, span)
            }
            ("strcmp", [left, right])
                if let (Some(left), Some(right)) =
                    (self.string_behind(left), self.string_behind(right)) =>
            {
                Expr::integer(left.cmp(right) as i128, Ty::INT, span)
            }
            ("abs" | "labs" | "llabs" | "imaxabs", [value]) => {
                self.integer_magnitude(value.clone(), span)?
            }
            ("fabs", [value]) => self.unary(Unary::Absolute, value.clone()),
            ("copysign", [value, sign]) => {
                self.share_both(value.clone(), sign.clone(), |this, value, sign| {
                    let magnitude = this.unary(Unary::Absolute, value);
                    let negative = this.unary(Unary::Negate, magnitude.clone());
                    this.conditional(this.unary(Unary::SignBit, sign), negative, magnitude)
                })?
            }
            // The library sets `errno` for a negative argument.
            ("sqrt", [value]) if real != Ty::LONG_DOUBLE => {
                self.share(value.clone(), |this, value| {
                    let is_negative = this.compare(
                        Relation::Less,
                        value.clone(),
                        this.number(0, real, span),
                        span,
                    )?;
                    let is_negative =
                        this.node(ExprKind::Expect(is_negative.into(), false), Ty::INT, span);
                    let call = Expr::new(
                        ExprKind::Call(callee.clone().into(), vec![value.clone()]),
                        real,
                        span,
                    );
                    this.conditional(is_negative, call, this.unary(Unary::SquareRoot, value))
                })?
            }
            ("creal", [value]) => self.part(value.clone(), Part::Real, span)?,
            ("cimag", [value]) => self.part(value.clone(), Part::Imaginary, span)?,
            ("conj", [value]) => self.complex_unary(Unary::Complement, value.clone())?,
            _ => return Ok(None),
        };
        Ok(Some(Expr { span, ..value }))
    }

    /// `(value ^ sign) - sign`, where `sign` is 0 or -1.
    fn integer_magnitude(&mut self, value: Expr, span: Span) -> Result<Expr> {
        let (ty, last) = if self.types().size(value.ty) == Some(8) {
            (Ty::LONG_LONG, 63)
        } else {
            (Ty::INT, 31)
        };
        let value = self.convert(value, ty)?;
        self.share(value, |this, value| {
            let sign = this.binary(
                Binary::ShiftRight,
                value.clone(),
                Expr::integer(last, Ty::INT, span),
                span,
            )?;
            this.share(sign, |this, sign| {
                let flipped = this.binary(Binary::Xor, value, sign.clone(), span)?;
                this.binary(Binary::Subtract, flipped, sign, span)
            })
        })
    }
}
