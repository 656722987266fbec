find_package(Boost 1.81 REQUIRED COMPONENTS context)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
rigor_library(rigor_server rigor_session rigor_protocol Boost::context OpenSSL::SSL spdlog::spdlog)
