//! What `mpirun` or `srun` says about this process, through the environment.

use std::env;

/// The variables for the rank and for the number of ranks that the launchers of MPI set.
const MPI_VARIABLES: [(&str, &str); 3] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
];

/// The same for `srun`. `SLURM_NTASKS` is no sign of it: a batch script has that too.
const SLURM_VARIABLES: (&str, &str) = ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS");

/// Set by `srun --mpi=pmix`. With `--mpi=pmi2` it sets `PMI_RANK` instead.
const PMIX_VARIABLE: &str = "PMIX_RANK";

/// The place of this process among those that a launcher started together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Launch {
    rank: usize,
    ranks: usize,
    /// Whether the launcher gives MPI a way to find the other ranks.
    serves_mpi: bool,
}

impl Launch {
    /// How this process was started, if by a launcher.
    pub fn of_this_process() -> Option<Launch> {
        Launch::detect(|name| env::var(name).ok())
    }

    fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Launch> {
        let number = |name| variable(name)?.parse().ok();
        let read = |(rank, ranks), serves_mpi| {
            Some(Launch { rank: number(rank)?, ranks: number(ranks)?, serves_mpi })
        };

        // Slurm's come last, since an `mpirun` inside an allocation passes them on.
        let launch = (MPI_VARIABLES.into_iter().find_map(|names| read(names, true)))
            .or_else(|| read(SLURM_VARIABLES, variable(PMIX_VARIABLE).is_some()))?;
        (launch.rank < launch.ranks).then_some(launch)
    }

    /// Whether to start MPI. Under an `srun` that does not serve it, Open MPI aborts the process.
    pub(super) fn may_connect(self) -> bool {
        self.ranks > 1 && self.serves_mpi
    }

    /// What to say if the ranks do not reach each other. Only the first says it.
    pub(super) fn warning(self) -> Option<String> {
        if self.ranks == 1 || self.rank > 0 {
            return None;
        }

        let cure = match (cfg!(feature = "mpi"), self.serves_mpi) {
            (true, true) => "use the launcher of the MPI that cub links to",
            (true, false) => "start it with `srun --mpi=pmix`",
            (false, true) => "install it with `--features mpi`",
            (false, false) => "install it with `--features mpi`, and use `srun --mpi=pmix`",
        };
        Some(format!(
            "cub was started on {} ranks that MPI does not connect, so each does all of its work \
             alone; to share one sum, {cure}",
            self.ranks
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detect(environment: &str) -> Option<Launch> {
        Launch::detect(|name| {
            let mut pairs = environment.split(' ').filter_map(|pair| pair.split_once('='));
            pairs.find(|(key, _)| *key == name).map(|(_, value)| value.to_owned())
        })
    }

    #[test]
    fn each_launcher_is_recognised() {
        for environment in [
            "OMPI_COMM_WORLD_RANK=2 OMPI_COMM_WORLD_SIZE=3",
            "PMI_RANK=2 PMI_SIZE=3",
            "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=3 PMIX_RANK=2",
            "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8 PMI_RANK=2 PMI_SIZE=3",
        ] {
            assert_eq!(detect(environment), Some(Launch { rank: 2, ranks: 3, serves_mpi: true }));
        }
    }

    #[test]
    fn a_batch_script_and_nonsense_are_no_launch() {
        for environment in
            ["", "SLURM_PROCID=0 SLURM_NTASKS=64", "PMI_RANK=x PMI_SIZE=3", "PMI_RANK=3 PMI_SIZE=3"]
        {
            assert_eq!(detect(environment), None);
        }
    }

    #[test]
    fn one_rank_neither_connects_nor_warns() {
        let launch = detect("PMI_RANK=0 PMI_SIZE=1").unwrap();
        assert_eq!((launch.may_connect(), launch.warning()), (false, None));
    }

    #[test]
    fn srun_without_pmix_does_not_start_mpi_and_its_first_task_says_why() {
        let first = detect("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=3").unwrap();
        let warning = first.warning().unwrap();
        assert!(!first.may_connect());
        assert!(warning.contains("on 3 ranks") && warning.contains("--mpi=pmix"), "{warning}");
        assert_eq!(Launch { rank: 1, ..first }.warning(), None);
    }
}
