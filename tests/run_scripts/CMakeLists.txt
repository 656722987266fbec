add_executable(run_scripts main.cc)
target_link_libraries(run_scripts PRIVATE rigor_test_support)

add_test(NAME SqlScripts.AgreeWithPostgreSQL COMMAND run_scripts --postgres tests/sql
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
