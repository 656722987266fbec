find_package(Boost 1.81 REQUIRED COMPONENTS context)
find_package(OpenSSL REQUIRED)
rigor_library(rigor_server rigor_session rigor_protocol Boost::context OpenSSL::SSL absl::time)

# Asio uses fences, which GCC warns that ThreadSanitizer does not follow.
if(RIGOR_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(rigor_server PRIVATE -Wno-tsan)
endif()
