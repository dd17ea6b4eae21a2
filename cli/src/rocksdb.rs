//! The `import` and `export` commands, which need the `rocksdb` feature.

#[cfg(feature = "rocksdb")]
pub use with_feature::{export, import};

#[cfg(not(feature = "rocksdb"))]
pub use {without_feature as export, without_feature as import};

#[cfg(not(feature = "rocksdb"))]
pub fn without_feature<A>(_: &A) -> anyhow::Result<crate::Outcome> {
    anyhow::bail!(
        "this trieseg was built without RocksDB. In its source directory, `cargo install --locked --path cli \
         --features rocksdb` installs one that has it; that needs a C++ compiler and libclang"
    )
}

#[cfg(feature = "rocksdb")]
mod with_feature {
    use std::time::Instant;

    use anyhow::{Result, ensure};
    use trieseg_rocksdb as bridge;

    use crate::report::{self, counted};
    use crate::source::Source;
    use crate::write::checked_output;
    use crate::{Outcome, arguments};

    pub fn import(arguments: &arguments::Import) -> Result<Outcome> {
        let (started, output, options) =
            (Instant::now(), checked_output(&arguments.output.path)?, arguments.output.options());
        let spinner = report::spinner("importing");
        let (summary, read) = match &arguments.sources[..] {
            [database] if database.is_dir() => {
                let family = arguments.column_family.as_deref().unwrap_or("default");
                let import = bridge::Import::database(database)
                    .column_family(family)
                    .allow_torn_log(arguments.allow_torn_log);
                let summary = arguments
                    .wal_dir
                    .iter()
                    .fold(import, bridge::Import::log_folder)
                    .write(output, options)?;
                let mut others = bridge::column_families(database)?;
                others.retain(|other| other != family);
                if arguments.column_family.is_none() && !others.is_empty() {
                    let advice = "--column-family imports one of them";
                    spinner.suspend(|| {
                        report::warn(format!("skipped the column families {others:?}; {advice}"))
                    });
                }
                (summary, format!("column family {family:?} read"))
            }
            files => {
                ensure!(
                    arguments.column_family.is_none() && arguments.wal_dir.is_none(),
                    "--column-family and --wal-dir apply only to a single database directory"
                );
                for file in files {
                    ensure!(
                        !file.is_dir(),
                        "{} is a directory; name either one database or only SST files",
                        file.display()
                    );
                }
                (
                    bridge::Import::sst_files(files).write(output, options)?,
                    format!("{} read", counted(files.len() as u64, "SST file")),
                )
            }
        };
        drop(spinner);
        report::written(output, &read, summary.keys, summary.file_bytes, started);
        Ok(Outcome::Done)
    }

    pub fn export(arguments: &arguments::Export) -> Result<Outcome> {
        let (started, opened, output) =
            (Instant::now(), Source::open(&arguments.path)?, checked_output(&arguments.output)?);
        let source = match &opened {
            Source::Segment(segment) => bridge::Source::from(segment),
            Source::Store(store) => store.into(),
        };
        let spinner = report::spinner("exporting");
        let written = match arguments.sst {
            true => counted(bridge::export_sst_files(source, output)?.len() as u64, "SST file"),
            false => bridge::export_database(source, output).map(|()| "a database".to_owned())?,
        };
        drop(spinner);
        report::say(format_args!(
            "{}: {written} written, {:.2} s",
            output.display(),
            started.elapsed().as_secs_f64()
        ));
        Ok(Outcome::Done)
    }
}
