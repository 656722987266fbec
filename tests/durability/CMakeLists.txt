rigor_test(durability_test rigor_local_engine rigor_test_support)
add_dependencies(durability_test rigor)

function(fixture_test archive name)
  add_test(NAME Fixture.Opens/${archive}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fixture/open_test.sh $<TARGET_FILE:rigor> ${archive} ${name})
  set_tests_properties(Fixture.Opens/${archive} PROPERTIES TIMEOUT 120)
endfunction()

fixture_test(version_1 version_1)
fixture_test(version_1_prepared_crashed version_1_prepared)
fixture_test(version_1_prepared_clean version_1_prepared)
