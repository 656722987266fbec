if(RIGOR_SANITIZE MATCHES fuzzer-no-link)
  add_executable(fuzz driver.cc)
  target_link_libraries(fuzz PRIVATE rigor_fuzz_targets)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
endif()

add_executable(fuzz_corpus_test corpus_test.cc)
target_link_libraries(fuzz_corpus_test PRIVATE rigor_fuzz_targets GTest::gtest_main)
gtest_discover_tests(fuzz_corpus_test DISCOVERY_MODE PRE_TEST WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
