//! What `mpirun` or `srun` says about this process, through the environment.

/// The variables for the rank and for the number of ranks. Slurm's come last, since an `mpirun`
/// inside an allocation passes them on. `SLURM_NTASKS` is no sign: a batch script has it too.
const VARIABLES: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
];

/// The place of this process among several that were started together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Launch {
    pub rank: usize,
    pub ranks: usize,
}

impl Launch {
    pub fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Launch> {
        let number = |name| variable(name)?.parse().ok();
        VARIABLES
            .iter()
            .find_map(|(rank, ranks)| Some(Launch { rank: number(rank)?, ranks: number(ranks)? }))
            .filter(|launch| launch.ranks > 1 && launch.rank < launch.ranks)
    }

    /// What to say if the ranks cannot reach each other. Only the first says it.
    pub fn warning(self) -> Option<String> {
        let (cause, cure) = match cfg!(feature = "mpi") {
            true => ("MPI does not connect them", "use the launcher of the MPI that cub links to"),
            false => ("it was built without MPI", "install it with `--features mpi`"),
        };
        let ranks = self.ranks;
        (self.rank == 0).then(|| {
            format!(
                "cub was started on {ranks} ranks, but {cause}, so only the first counts; {cure}"
            )
        })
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
            "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=3",
            "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8 PMI_RANK=2 PMI_SIZE=3",
        ] {
            assert_eq!(detect(environment), Some(Launch { rank: 2, ranks: 3 }));
        }
    }

    #[test]
    fn one_rank_a_batch_script_and_nonsense_are_no_launch() {
        for environment in [
            "",
            "PMI_RANK=0 PMI_SIZE=1",
            "SLURM_PROCID=0 SLURM_NTASKS=64",
            "PMI_RANK=x PMI_SIZE=3",
            "PMI_RANK=3 PMI_SIZE=3",
        ] {
            assert_eq!(detect(environment), None);
        }
    }

    #[test]
    fn only_the_first_rank_warns() {
        assert!(Launch { rank: 0, ranks: 3 }.warning().unwrap().contains("on 3 ranks"));
        assert_eq!(Launch { rank: 1, ranks: 3 }.warning(), None);
    }
}
