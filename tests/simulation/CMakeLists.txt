find_package(Boost 1.81 REQUIRED COMPONENTS context)
rigor_test(simulation_test rigor_session rigor_sim_fs Boost::context)
