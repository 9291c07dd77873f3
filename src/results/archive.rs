//! Packs a result into one zip file. The zip file is the same to the byte whenever and
//! wherever it is made.

use super::ro_crate::{self, Credit};
use super::stored::Results;
use super::{contained, manifest};
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, System, ZipArchive, ZipWriter};

impl Results {
    pub(crate) fn pack(&self, zip: &Path, credit: &Credit) -> Result<()> {
        self.check_intact()?;
        if zip.exists() && !is_mse_archive(zip) {
            let fix = "move it, or choose another name with --out";
            return Err(Error::input(
                "this file is in the way, and it is not an mse archive",
                zip.display(),
                fix,
            ));
        }
        super::whole_file::write_whole(zip, |file| self.write_zip(file, credit))
    }

    fn write_zip(&self, file: &mut File, credit: &Credit) -> io::Result<()> {
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Deflated)
            .compression_level(Some(3))
            .last_modified_time(DateTime::DEFAULT)
            .system(System::Unix)
            .unix_permissions(0o644);
        let (mut writer, mut entries) = (ZipWriter::new(file), Vec::new());
        for name in self.manifest.all_files() {
            let source = contained::open(&self.folder, &name)?;
            let size = source.metadata()?.len();
            writer.start_file(&name, options.large_file(size > u64::from(u32::MAX / 2)))?;
            contained::for_each_block(source, |block| writer.write_all(block))?;
            entries.push((name, size));
        }
        writer.start_file(ro_crate::FILE, options)?;
        writeln!(writer, "{:#}", ro_crate::describe(&self.manifest, &entries, credit))?;
        writer.finish()?;
        Ok(())
    }
}

fn is_mse_archive(zip: &Path) -> bool {
    let archive = zip.is_file().then(|| ZipArchive::new(File::open(zip).ok()?).ok()).flatten();
    archive.is_some_and(|archive| {
        [manifest::FILE, ro_crate::FILE].iter().all(|name| archive.index_for_name(name).is_some())
    })
}
