find_package(Boost 1.81 REQUIRED COMPONENTS json)
rigor_test(history_test rigor_history rigor_test_support Boost::json)
add_dependencies(history_test rigor)
