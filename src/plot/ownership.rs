//! Whose a figure is. Each says which command drew it, and a command replaces no other unless the user names it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::render::FigureFormat;
use crate::error::Result;
use crate::output::{Files, remove_outdated, start_of};

const PREFIX: &str = "Drawn by varifront ";

pub(super) fn signature(command: &str) -> String {
    format!("{PREFIX}{command};")
}

/// The command that drew the figure at `path`, as it was given to [`Figure::save`](super::Figure::save).
pub(super) fn command_of(path: &Path) -> Option<String> {
    Some(start_of(path).split_once(PREFIX)?.1.split_once(';')?.0.to_owned())
}

/// Whether version 0.1 or 0.2, which signed no figure, could have drawn this one. It is told by the habits of their writers.
pub(super) fn may_be_older(path: &Path) -> bool {
    let mut head = [0; 41];
    let Ok(size) = File::open(path).and_then(|mut file| file.read_exact(&mut head).and(file.metadata()))
    else {
        return false;
    };
    let number =
        |at: usize| u64::from(u32::from_be_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]));
    // Over 1000 pixels wide, in 8-bit RGB, with one chunk between its header and its end.
    let is_png = &head[37..] == b"IDAT"
        && number(16) > 1000
        && head[24..26] == [8, 2]
        && number(33) + 57 == size.len();
    let start = start_of(path);
    let is_pdf = head.starts_with(b"%PDF-1.7\n%\x80\x80\x80\x80") && !start.contains("/Creator");
    !start.contains(PREFIX)
        && (is_png || is_pdf || start.contains(r#"font-family="DejaVu Sans, sans-serif""#))
}

/// The figure that goes beside a command's main file: `NAME.png`, or `NAME.figure.png` if that is something else.
pub struct FigureBeside {
    /// If one is to be drawn.
    pub path: Option<PathBuf>,
    /// Says that the usual name is taken.
    pub note: Option<String>,
    /// The figures of an earlier main file.
    outdated: Vec<PathBuf>,
}

impl FigureBeside {
    /// Adds the figure to `files`. It may replace one that any of the `commands` drew, of which the first draws it. If
    /// `follows_older`, version 0.1 or 0.2 may have written the main file that is there now, with its figure.
    pub fn new(
        main: &Path,
        format: Option<FigureFormat>,
        commands: &[&str],
        follows_older: bool,
        files: &mut Files,
    ) -> Self {
        let names = |format: FigureFormat| {
            [format.ending(), &format!("figure.{}", format.ending())]
                .map(|ending| main.with_extension(ending))
        };
        let was_drawn_by =
            |commands: &[&str], path: &Path| command_of(path).is_some_and(|by| commands.contains(&&*by));
        let mut outdated: Vec<PathBuf> = FigureFormat::ALL.into_iter().flat_map(names).collect();
        // The older versions' `plot` could have drawn any format but the default.
        let goes_with_older =
            |path: &Path| follows_older && path == main.with_extension("png") && may_be_older(path);
        outdated.retain(|path| {
            (was_drawn_by(&commands[..1], path) || goes_with_older(path)) && files.is_unused(path)
        });
        let Some([usual, other]) = format.map(names) else {
            return Self { path: None, note: None, outdated };
        };

        let is_older =
            |path: &Path| follows_older && may_be_older(path) && (path == other || !other.exists());
        let is_ours = |path: &Path| was_drawn_by(commands, path) || is_older(path);
        let is_taken = usual.is_file() && (files.is_input(&usual) || !is_ours(&usual));
        let note = (is_taken && !files.is_input(&usual)).then(|| {
            format!(
                "{} is something else, and is left as it is; the figure is {}",
                usual.display(),
                other.display()
            )
        });
        let path = if is_taken { other.clone() } else { usual };
        files.write_own(&path, is_ours);
        Self { path: Some(path), note, outdated }
    }

    /// For when the main file has been replaced.
    pub fn remove_outdated(&self) -> Result<()> {
        self.outdated.iter().try_for_each(|path| remove_outdated(path))
    }
}
