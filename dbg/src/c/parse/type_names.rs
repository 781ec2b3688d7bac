//! Parses the names of types, as casts, `sizeof` and `whatis` take them.

use super::Parser;
use crate::Result;
use crate::c::lex::Token;
use crate::c::type_name::{Base, Derivation};
use crate::c::types::QUALIFIERS;
use crate::c::{Kind, Namespace, Type, TypeName};
use crate::error::fail;

const TYPE_WORDS: [&str; 13] = [
    "void", "_Bool", "char", "short", "int", "long", "float", "double", "signed", "unsigned",
    "struct", "union", "enum",
];
const TYPEOF: [&str; 3] = ["typeof", "__typeof", "__typeof__"];

impl Parser<'_> {
    pub(super) fn is_type_at(&self, ahead: usize) -> bool {
        let Some((Token::Name(name), _)) = self.tokens.get(self.next + ahead) else { return false };
        // Before C99 `restrict` can name a variable, and it never begins a type.
        let is_qualifier = QUALIFIERS.contains(name) && *name != "restrict";
        is_qualifier
            || TYPE_WORDS.contains(name)
            || TYPEOF.contains(name) && self.spelling(ahead + 1) == "("
            || self.context.type_named(Namespace::Typedef, name).is_some()
    }

    pub(super) fn parenthesized_type(&mut self) -> Result<Option<TypeName>> {
        if !(self.is_type_at(1) && self.eat("(")) {
            return Ok(None);
        }
        let ty = self.type_name()?;
        self.expect(")").map(|()| Some(ty))
    }

    // type-name = specifiers abstract-declarator
    pub(super) fn type_name(&mut self) -> Result<TypeName> {
        let mut name = self.specifiers()?;
        name.derivations.extend(self.declarator()?);
        Ok(name)
    }

    // specifiers = (qualifier | type-word | ("struct" | "union" | "enum") name | typedef-name
    //              | "typeof" "(" (type-name | expression) ")")+
    fn specifiers(&mut self) -> Result<TypeName> {
        let (mut words, mut derivations, mut named) = (Vec::new(), Vec::new(), None);
        if !self.is_type_at(0) {
            return self.expected("a type");
        }
        while self.is_type_at(0) {
            if let Some(qualifier) = self.qualifier() {
                derivations.push(qualifier);
                continue;
            }
            let word = self.name("a type")?;
            let (namespace, name) = match word {
                "struct" => (Namespace::Struct, self.name("a tag")?),
                "union" => (Namespace::Union, self.name("a tag")?),
                "enum" => (Namespace::Enum, self.name("a tag")?),
                _ if TYPE_WORDS.contains(&word) => {
                    words.push(word);
                    continue;
                }
                _ if TYPEOF.contains(&word) && self.eat("(") => {
                    named = Some(Base::Of(Box::new(self.nested(Self::type_or_expression)?)));
                    self.expect(")")?;
                    continue;
                }
                _ => (Namespace::Typedef, word),
            };
            let ty = self.context.type_named(namespace, name);
            let ty = ty.ok_or_else(|| format!("the program has no `{word} {name}`"))?;
            named = Some(Base::Known(ty));
        }
        let base = match named {
            Some(base) if words.is_empty() => base,
            None if let Some(ty) = basic_type(&words) => Base::Known(ty),
            _ => fail!("these words do not make a type: `{}`", words.join(" ")),
        };
        Ok(TypeName { base, derivations })
    }

    fn qualifier(&mut self) -> Option<Derivation> {
        QUALIFIERS.into_iter().find(|qualifier| self.eat(qualifier)).map(Derivation::Qualifier)
    }

    // abstract-declarator = ("*" qualifier*)* ("(" abstract-declarator ")")?
    //                       ("[" assignment? "]" | parameters)*
    fn declarator(&mut self) -> Result<Vec<Derivation>> {
        let (mut derivations, mut inner) = (Vec::new(), Vec::new());
        while self.eat("*") {
            derivations.push(Derivation::Pointer);
            derivations.extend(std::iter::from_fn(|| self.qualifier()));
        }
        if self.spelling(1) == "*" && self.eat("(") {
            inner = self.nested(Self::declarator)?;
            self.expect(")")?;
        }
        let pointers = derivations.len();
        loop {
            if self.eat("[") {
                let length = (self.spelling(0) != "]").then(|| self.nested(Self::assignment));
                derivations.insert(pointers, Derivation::Array(length.transpose()?));
                self.expect("]")?;
            } else if self.eat("(") {
                derivations.insert(pointers, self.parameters()?);
            } else {
                derivations.extend(inner);
                return Ok(derivations);
            }
        }
    }

    // parameters = "(" (type-name ("," type-name)* ("," "...")?)? ")"
    fn parameters(&mut self) -> Result<Derivation> {
        let mut parameters = Vec::new();
        while self.is_type_at(0) {
            parameters.push(self.nested(Self::type_name)?);
            self.eat(",");
        }
        let variadic = self.eat("...");
        self.expect(")").map(|()| Derivation::Function { parameters, variadic })
    }
}

fn basic_type(words: &[&str]) -> Option<Type> {
    let signed = !words.contains(&"unsigned");
    let mut sizes = words.to_vec();
    sizes.retain(|word| !["signed", "unsigned", "int"].contains(word));
    sizes.sort_unstable();
    Some(match sizes[..] {
        ["void"] => Type::void(),
        ["_Bool"] => Type::new(Kind::Bool),
        ["char"] if words.contains(&"signed") => {
            Type::new(Kind::Integer { name: "signed char".into(), size: 1, signed })
        }
        ["char"] => Type::integer(1, signed),
        ["short"] => Type::integer(2, signed),
        [] => Type::integer(4, signed),
        ["long"] => Type::long(signed),
        ["long", "long"] => Type::integer(8, signed),
        ["float"] => Type::float(4),
        ["double"] => Type::float(8),
        ["double", "long"] => Type::float(16),
        _ => return None,
    })
}
