rigor_test(parser_test rigor_parser)
