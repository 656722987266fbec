find_program(ANTLR4 antlr4 REQUIRED)
find_path(ANTLR4_INCLUDE_DIR antlr4-runtime.h PATH_SUFFIXES antlr4-runtime REQUIRED)
find_library(ANTLR4_RUNTIME libantlr4-runtime.a REQUIRED)

# The tool is given a bare file name, since it writes the name into its output and ccache would see a path.
set(generated ${PROJECT_BINARY_DIR}/generated)
add_custom_command(
  OUTPUT ${generated}/SqlParser.cpp ${generated}/SqlParser.h
  COMMAND ${ANTLR4} -Dlanguage=Cpp -no-listener -no-visitor -Werror -package rigor::parser::generated
          -o ${generated} Sql.g4
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/grammar
  DEPENDS grammar/Sql.g4
  COMMENT "Generating the SQL parser")
add_custom_target(rigor_grammar_sources DEPENDS ${generated}/SqlParser.h)
add_dependencies(rigor_generated rigor_grammar_sources)

# Compiled alike in every build, so that ccache does it once. Debian's tool writes u8 literals for the runtime's
# std::string.
add_library(rigor_grammar OBJECT ${generated}/SqlParser.cpp)
add_dependencies(rigor_grammar rigor_grammar_sources)
target_include_directories(rigor_grammar SYSTEM PUBLIC ${ANTLR4_INCLUDE_DIR} ${generated})
target_compile_options(rigor_grammar PRIVATE -O2 -g0 -w -fno-char8_t)

rigor_library(rigor_parser rigor_common)
add_dependencies(rigor_parser rigor_grammar_sources)
target_link_libraries(rigor_parser PRIVATE rigor_grammar ${ANTLR4_RUNTIME} absl::flat_hash_map absl::strings PkgConfig::XXHASH)
