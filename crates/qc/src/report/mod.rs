//! The files of `--qc`.

mod depth_figures;
mod depth_plots;
mod figures;
mod json;
mod key_figures;
mod multiqc;
mod page;
mod plot;
mod read_plots;
mod table;
mod verdict;

use std::path::{Path, PathBuf};

use fmidx_coverage::{Depths, Regions, Targets};
use fmidx_genes::RnaCounts;
use fmidx_index::Index;
use fmidx_sort::Metrics;

use self::plot::Plot;
use crate::count::{Counter, ReadGroups};

/// All that the reports are made of.
pub struct Run<'a> {
    pub index: &'a Index,
    pub counter: &'a Counter,
    pub groups: &'a ReadGroups,
    pub rna: Option<&'a RnaCounts>,
    pub duplicates: Option<&'a Metrics>,
    /// Empty if there is one group, or if duplicates were removed.
    pub duplicates_by_group: &'a [u64],
    /// If the records were sorted.
    pub depths: Option<&'a Depths>,
    pub targets: Option<&'a Targets>,
    pub amplicons: &'a Regions,
    /// The warnings that the run ends with.
    pub advice: &'a [String],
    /// The command line without the program.
    pub options: Vec<String>,
}

/// Every plot that a report may have, in their order.
fn plots() -> impl Iterator<Item = &'static Plot> {
    read_plots::PLOTS.iter().chain(depth_plots::PLOTS)
}

/// Every file that [`Run::reports`] may make.
pub fn report_paths(prefix: &Path) -> Vec<PathBuf> {
    let sections = plots().filter(|plot| plot.for_multiqc.is_some()).map(|plot| plot.id);
    let endings = [multiqc::GENERAL].into_iter().chain(sections).map(multiqc::ending);
    let endings = [".json".to_owned(), ".html".to_owned()].into_iter().chain(endings);
    endings.map(|ending| extended(prefix, &ending)).collect()
}

fn extended(prefix: &Path, ending: &str) -> PathBuf {
    let mut path = prefix.as_os_str().to_owned();
    path.push(ending);
    path.into()
}

impl Run<'_> {
    /// The files and their texts. A plot without data has no file for MultiQC.
    pub fn reports(&self, prefix: &Path) -> Vec<(PathBuf, String)> {
        let figures = self.figures(&self.sample(prefix));
        let mut files = vec![
            (".json".to_owned(), json::text(&figures)),
            (".html".to_owned(), page::html(&figures)),
            (multiqc::ending(multiqc::GENERAL), multiqc::general_statistics(&figures)),
        ];
        let section =
            |plot: &Plot| Some((multiqc::ending(plot.id), multiqc::plot(plot, &figures)?));
        files.extend(plots().filter_map(section));
        files.into_iter().map(|(ending, text)| (extended(prefix, &ending), text)).collect()
    }

    /// The read groups' sample if they agree on one, and else the last part of the prefix.
    fn sample(&self, prefix: &Path) -> String {
        let mut samples = self.groups.all.iter().map(|group| group.sample());
        match samples.next().flatten() {
            Some(first) if samples.all(|other| other == Some(first)) => first.to_owned(),
            _ => prefix.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        }
    }
}
