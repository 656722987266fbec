rigor_test(client_test rigor_test_support PkgConfig::pqxx)
