rigor_test(common_test rigor_common)
