rigor_library(rigor_session rigor_system rigor_ddl rigor_exec rigor_history rigor_parser)
target_compile_definitions(rigor_session PRIVATE RIGOR_VERSION="${PROJECT_VERSION}")
