rigor_test(durability_test rigor_local_engine rigor_test_support)
add_dependencies(durability_test rigor)

add_test(NAME Fixture.FormatVersion1Opens
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fixture/open_test.sh $<TARGET_FILE:rigor>)
set_tests_properties(Fixture.FormatVersion1Opens PROPERTIES TIMEOUT 120)
