rigor_library(rigor_ddl rigor_exec)
