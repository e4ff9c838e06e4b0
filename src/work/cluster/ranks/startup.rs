//! Spares Open MPI its search for networks where there can be none to use.

use std::env;
use std::path::Path;

/// Open MPI's list of the transports that match messages in a network card.
const TRANSPORTS: &str = "OMPI_MCA_mtl";
/// Loading these takes 0.2 s, in which their libraries time the processor's clock.
const WITHOUT_SLOW_TRANSPORTS: &str = "^psm,psm2,ofi";
/// Where Linux lists the cards that they drive.
const CARDS: [&str; 2] = ["/sys/class/infiniband", "/sys/class/cxi"];

/// Leaves them out if every rank is on this machine, which has no such card, and the user has not chosen.
#[expect(unsafe_code, reason = "MPI takes its settings from the environment alone")]
pub fn skip_absent_networks() {
    let [local, all] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "OMPI_COMM_WORLD_SIZE"].map(env::var_os);
    let has_no_card = cfg!(target_os = "linux") && !CARDS.iter().any(|own| Path::new(own).exists());
    let is_chosen = [TRANSPORTS, "OMPI_MCA_pml"].iter().any(|name| env::var_os(name).is_some());
    if local.is_some() && local == all && has_no_card && !is_chosen {
        // SAFETY: no other thread reads the environment now. The script has not begun, and any
        // threads of the pool are idle. MPI's own start, which comes next, writes to it as well.
        unsafe { env::set_var(TRANSPORTS, WITHOUT_SLOW_TRANSPORTS) };
    }
}
