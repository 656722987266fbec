rigor_test(wal_test rigor_wal rigor_sim_fs)
