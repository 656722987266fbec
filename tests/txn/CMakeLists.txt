rigor_test(txn_test rigor_txn rigor_sim_fs)
