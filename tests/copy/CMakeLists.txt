rigor_test(copy_test rigor_exec)
