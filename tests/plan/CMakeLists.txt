rigor_test(plan_test rigor_plan rigor_exec rigor_sim_fs)
