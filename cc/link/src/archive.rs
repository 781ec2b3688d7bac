//! Static archives in the System V format: finds the member that defines a name, and writes them.

use object::read::archive::{ArchiveFile, ArchiveOffset};
use rustc_hash::FxHashMap;

use crate::{Binding, Definition, Error, Object};

const MAGIC: &[u8] = b"!<arch>\n";
const THIN_MAGIC: &[u8] = b"!<thin>\n";
const HEADER_SIZE: usize = 60;

/// Makes the member with an index, or says why it cannot.
pub type MakeMember<'a> =
    dyn Fn(usize) -> Result<Object, String> + Sync + std::panic::RefUnwindSafe + 'a;

/// An archive whose members are read when they are needed.
pub struct Archive<'a> {
    /// Each member's name and bytes.
    members: Vec<(String, &'a [u8])>,
    /// What makes the members of an archive that has no bytes.
    maker: Option<&'a MakeMember<'a>>,
    /// The first member that defines each name.
    definers: FxHashMap<Vec<u8>, usize>,
}

impl<'a> Archive<'a> {
    /// Whether a file claims to be an archive.
    pub fn is_archive(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC) || bytes.starts_with(THIN_MAGIC)
    }

    /// For a thin archive, which only names its members: their paths from its own folder.
    pub fn thin_members(bytes: &[u8]) -> Result<Option<Vec<&[u8]>>, Error> {
        if !bytes.starts_with(THIN_MAGIC) {
            return Ok(None);
        }
        let members = ArchiveFile::parse(bytes)?.members();
        Ok(Some(members.map(|member| Ok(member?.name())).collect::<Result<_, Error>>()?))
    }

    /// Reads an archive's index, or its members' symbols if it has none.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let file = ArchiveFile::parse(bytes)?;
        if file.is_thin() {
            return Err("thin archives are not supported; run `ar` without `T`".into());
        }
        let mut archive = Self { members: Vec::new(), maker: None, definers: FxHashMap::default() };
        let mut starts = FxHashMap::default();
        for member in file.members() {
            let member = member?;
            starts.insert(member.file_range().0, archive.members.len());
            archive
                .members
                .push((String::from_utf8_lossy(member.name()).into(), member.data(bytes)?));
        }
        for symbol in file.symbols()?.into_iter().flatten() {
            let symbol = symbol?;
            let offset: ArchiveOffset = symbol.offset();
            let member = starts.get(&file.member(offset)?.file_range().0);
            let member = *member.ok_or("the archive's index is damaged; run `ranlib` on it")?;
            archive.definers.entry(symbol.name().to_vec()).or_insert(member);
        }
        if archive.definers.is_empty() {
            for member in 0..archive.members.len() {
                for name in defined_names(&archive.member(member)?.1) {
                    archive.definers.entry(name.into()).or_insert(member);
                }
            }
        }
        Ok(archive)
    }

    /// An archive whose members are made when they are needed. Each comes with its name and
    /// the names that it defines; the first to define a name supplies it.
    pub fn on_demand<'n>(
        members: impl IntoIterator<Item = (&'n str, &'n [&'n str])>,
        maker: &'a MakeMember<'a>,
    ) -> Self {
        let mut archive =
            Self { members: Vec::new(), maker: Some(maker), definers: FxHashMap::default() };
        for (index, (member, names)) in members.into_iter().enumerate() {
            archive.members.push((member.to_owned(), &[]));
            for name in names {
                archive.definers.entry(name.as_bytes().to_vec()).or_insert(index);
            }
        }
        archive
    }

    /// An archive of the given objects, with an index. Members' names are cut to 15 bytes.
    pub fn write(members: &[(String, Object)]) -> Result<Vec<u8>, Error> {
        let names = || members.iter().flat_map(|(_, object)| defined_names(object));
        let index_size = 4 + names().map(|name| 4 + name.len() + 1).sum::<usize>();
        let first_member = MAGIC.len() + HEADER_SIZE + index_size.next_multiple_of(2);
        let mut index = (names().count() as u32).to_be_bytes().to_vec();
        let mut contents = Vec::new();
        for (name, object) in members {
            let offset = (first_member + contents.len()) as u32;
            index.extend(defined_names(object).flat_map(|_| offset.to_be_bytes()));
            append_member(&mut contents, &name[..name.floor_char_boundary(15)], &object.to_elf()?);
        }
        index.extend(names().flat_map(|name| name.bytes().chain([0])));
        let mut bytes = MAGIC.to_vec();
        append_member(&mut bytes, "", &index);
        bytes.extend(contents);
        Ok(bytes)
    }

    pub(crate) fn member_count(&self) -> usize {
        self.members.len()
    }

    /// The index of the first member that defines a name.
    pub fn definer(&self, name: &str) -> Option<usize> {
        self.definers.get(name.as_bytes()).copied()
    }

    /// The name and contents of the member with an index from [`Archive::definer`].
    pub fn member(&self, index: usize) -> Result<(&str, Object), Error> {
        let (name, bytes) = self.members.get(index).ok_or("the archive has no such member")?;
        let object = match self.maker {
            Some(make) => make(index).map_err(Error),
            None => Object::from_elf(bytes),
        };
        Ok((name, object.map_err(|error| Error(format!("member `{name}`: {error}")))?))
    }
}

fn defined_names(object: &Object) -> impl Iterator<Item = &str> {
    let global = object.symbols.iter().filter(|symbol| symbol.binding != Binding::Local);
    global.filter(|it| it.definition != Definition::Undefined).map(|it| it.name.as_str())
}

fn append_member(bytes: &mut Vec<u8>, name: &str, contents: &[u8]) {
    let start = bytes.len();
    bytes.extend(name.bytes().chain([b'/']));
    bytes.resize(start + 16, b' ');
    bytes.extend(format!("{:<12}{:<6}{:<6}{:<8}{:<10}`\n", 0, 0, 0, 644, contents.len()).bytes());
    bytes.extend(contents);
    bytes.resize(bytes.len().next_multiple_of(2), b'\n');
}
