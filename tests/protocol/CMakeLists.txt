rigor_test(protocol_test rigor_test_support)

add_test(NAME Protocol.AgreesWithPostgreSQL COMMAND protocol_test --gtest_filter=Protocol.*)
set_tests_properties(Protocol.AgreesWithPostgreSQL PROPERTIES ENVIRONMENT RIGOR_TEST_POSTGRES=1)
