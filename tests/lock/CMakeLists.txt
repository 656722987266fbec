rigor_test(lock_test rigor_lock rigor_sim_fs)
