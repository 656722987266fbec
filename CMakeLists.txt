cmake_minimum_required(VERSION 3.25)
project(Rigor VERSION 0.1.0 LANGUAGES CXX)

option(RIGOR_UNITY "Compile each directory as one translation unit" ON)
option(RIGOR_TESTS "Build the tests and benchmarks" ON)
set(RIGOR_SANITIZE "" CACHE STRING "Value for -fsanitize=, or empty")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Assertions stay on in every build.
# Vectorising makes g++ 12 load a pair of words that were just stored one by one, which stalls the processor.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -fno-tree-vectorize")
set(CMAKE_CXX_FLAGS_DEBUG "-O0 -g1")

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let clones in different folders share the cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()
if(RIGOR_SANITIZE)
  add_compile_options(-O1 -fsanitize=${RIGOR_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${RIGOR_SANITIZE})
  # g++ and clang announce a sanitizer in different ways.
  if(RIGOR_SANITIZE MATCHES address)
    add_compile_definitions(RIGOR_ASAN)
  elseif(RIGOR_SANITIZE MATCHES thread)
    add_compile_definitions(RIGOR_TSAN)
  endif()
endif()

add_library(rigor_options INTERFACE)
target_include_directories(rigor_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_definitions(rigor_options INTERFACE _GLIBCXX_ASSERTIONS)
# The warnings that are turned off misfire inside the standard library with g++ 12 at -O2, or, for the
# first two, on designated initialisers and on directories compiled as one unit. Clang reports what
# std::stable_sort itself calls as deprecated.
target_compile_options(rigor_options INTERFACE
  -Wall -Wextra -Werror -Wno-missing-field-initializers
  $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage -Wno-restrict -Wno-maybe-uninitialized
                           -Wno-stringop-overflow -Wno-stringop-overread -Wno-array-bounds>
  $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(absl REQUIRED)
find_package(fmt REQUIRED)

include(cmake/targets.cmake)

# Generated headers, which the lint needs without a whole build.
add_custom_target(rigor_generated)

# Lowest first. A layer may include only those before it.
set(RIGOR_LAYERS
  common wal storage parser engine/types engine/functions engine/lock engine/txn engine/table engine/history
  engine/catalog engine/plan engine/exec engine/ddl engine/system engine/session protocol server cli)
foreach(layer ${RIGOR_LAYERS})
  if(EXISTS ${PROJECT_SOURCE_DIR}/${layer}/CMakeLists.txt)
    add_subdirectory(${layer})
  endif()
endforeach()

include(package/package.cmake)

if(RIGOR_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
