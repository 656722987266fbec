add_test(NAME Differential COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/differential_test.py)
set_tests_properties(Differential PROPERTIES TIMEOUT 600 ENVIRONMENT RIGOR_PROGRAM=$<TARGET_FILE:rigor>)
