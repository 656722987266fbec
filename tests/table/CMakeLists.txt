rigor_test(table_test rigor_table rigor_sim_fs)
