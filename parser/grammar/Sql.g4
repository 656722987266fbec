// PostgreSQL's SQL, shaped so that nearly every choice needs one token of lookahead. parser/README.md says
// how that is kept so.
//
// The tokens come from token_stream.cc, which finds the quoted words below through the vocabulary; the lexer
// that ANTLR derives from them is not used. No parse tree is built: the builder reads the labels.
grammar Sql;

tokens {
  IDENTIFIER,  // Also a word that is not reserved and that this grammar does not mention.
  RESERVED,    // A reserved word that this grammar does not mention.
  STRING, INTEGER, NUMBER, PARAMETER,
  OPERATOR,       // Any but = + - *, and OPERATOR(schema.symbol).
  LITERAL_BLOCK,  // The rows of a long VALUES or IN list, brackets included.
  // These stand for a word or bracket whose neighbours settle its meaning.
  QUERY_OPEN,    // A bracket that may hold a whole query.
  EXISTS_QUERY,  // EXISTS before such a bracket.
  NOT_INFIX,     // NOT before BETWEEN, IN, LIKE, ILIKE or SIMILAR.
  NULLS_ORDER,   // NULLS before FIRST or LAST.
  WITH_TIME,     // WITH before TIME ZONE.
  POSITION_IN    // IN directly inside POSITION(...).
}

wholeStatement: value=statement EOF;
wholeExpr: value=expr EOF;
wholeQuery: value=query EOF;
wholeTypeName: value=typeName EOF;

statement
  : dml=dmlStatement
  | create=createStatement
  | alter=alterStatement
  | drop=dropStatement
  | truncate=truncateStatement
  | comment=commentStatement
  | grant=grantStatement
  | reassign=reassignStatement
  | transaction=transactionStatement
  | set_constraints=setConstraintsStatement
  | set=setStatement
  | show=showStatement
  | prepare=prepareStatement
  | execute=executeStatement
  | declare=declareStatement
  | fetch=fetchStatement
  | explain=explainStatement
  | copy=copyStatement
  | lock=lockStatement
  | vacuum=vacuumStatement
  | cluster=clusterStatement
  | reindex=reindexStatement
  | 'deallocate' 'prepare'? (name=identifier | 'all')
  | 'close' (name=identifier | 'all')
  | 'discard' what=('all' | 'plans' | 'sequences' | 'temp' | 'temporary')
  | 'unlisten' (identifier | '*')
  | 'checkpoint'
  ;

// Expressions. An expression is a flat run of terms and operators: the builder applies precedence.

expr: first=term steps+=step*;

step
  : negated=NOT_INFIX?
    ( op=(OPERATOR | '=' | '+' | '-' | '*' | 'like' | 'ilike') (right=term | quantified=quantifiedOperand)
    | op='between' symmetry=('symmetric' | 'asymmetric')? right=term
    | op='similar' 'to' right=term
    | op='in' (nested=subquery | block=LITERAL_BLOCK | '(' items=exprList ')')
    )
  | op=('and' | 'or' | 'escape' | 'overlaps') right=term
  | op='::' type=typeName
  | op='is' negated='not'? (test=('null' | 'true' | 'false' | 'unknown') | 'distinct' 'from' right=term)
  | op=('isnull' | 'notnull')
  | op='at' 'time' 'zone' right=term
  | op='collate' name=qualifiedName
  ;

quantifiedOperand: ('any' | 'some' | 'all') (nested=subquery | '(' array=expr ')');

term
  : prefixes+=(OPERATOR | '+' | '-' | 'not')*
    ( atom=(INTEGER | NUMBER | STRING | 'null' | 'true' | 'false' | 'default')
    | named=reference
    | (atom=PARAMETER | nested=subquery | '(' items=exprList ')') selectors+=selector*
    | special=specialForm
    )
  ;

// A column, a call, or a literal with its type in front. They all start with a name.
reference
  : first=identifier ('.' rest+=(IDENTIFIER | '*'))*
    ( selectors+=subscript+
    | second_word=('precision' | 'varying')? (arguments=argumentList clauses=callClauses?)?
      zone=timeZone? (literal=STRING fields=intervalFields?)?
    )
  ;

// The builder checks that words such as FROM and PLACING are used with the function that they belong to.
argumentList
  : ('(' | QUERY_OPEN)
    ( star='*'
    | modifier=('distinct' | 'all' | 'both' | 'leading' | 'trailing')? leading_from='from'?
      variadic+='variadic'? values+=expr
      (separators+=(',' | '=>' | ':=' | 'from' | 'for' | 'placing' | POSITION_IN)
       variadic+='variadic'? values+=expr)*
      order=orderBy?
    )?
    ')'
  ;

callClauses
  : 'within' 'group' '(' within=orderBy ')' ('filter' '(' 'where' filter=expr ')')? over=overClause?
  | 'filter' '(' 'where' filter=expr ')' over=overClause?
  | over=overClause
  ;

overClause: 'over' (name=identifier | spec=windowSpec);

specialForm
  : 'case' operand=expr? ('when' conditions+=expr 'then' results+=expr)+ ('else' otherwise=expr)? 'end'
  | 'cast' '(' operand=expr 'as' type=typeName ')'
  | EXISTS_QUERY nested=subquery
  | 'array' (nested=subquery | elements=arrayElements)
  | ('current_time' | 'current_timestamp' | 'localtime' | 'localtimestamp') ('(' precision=INTEGER ')')?
  | ('current_date' | 'current_role' | 'current_user' | 'user' | 'session_user' | 'current_catalog'
     | 'current_schema')
  ;

arrayElements: '[' (items=exprList | inner+=arrayElements (',' inner+=arrayElements)*)? ']';
selector: index=subscript | '.' field=(IDENTIFIER | '*');
subscript: '[' lower=expr? (colon=':' upper=expr?)? ']';
exprList: items+=expr (',' items+=expr)*;
bracketedExprs: ('(' | QUERY_OPEN) items+=expr (',' items+=expr)* ')';
bracketedExpr: ('(' | QUERY_OPEN) value=expr ')';

windowSpec
  : '(' base=identifier?? ('partition' 'by' partition=exprList)? order=orderBy? frame=frameClause? ')'
  ;

frameClause
  : ('range' | 'rows' | 'groups') ('between' from=frameBound 'and' to=frameBound | from=frameBound)
    ('exclude' (exclusion='current' 'row' | exclusion=('group' | 'ties') | 'no' 'others'))?
  ;

frameBound
  : 'current' 'row'
  | ('unbounded' | offset=expr) direction=('preceding' | 'following')
  ;

// Types. The builder knows the standard's spellings, such as `integer` and `double precision`.

typeName
  : name=qualifiedName second_word=('precision' | 'varying')?
    ('(' modifiers+=signedNumber (',' modifiers+=signedNumber)* ')')? zone=timeZone? fields=intervalFields?
    (array='array' ('[' INTEGER ']')? | (array='[' INTEGER? ']')+)?
  ;

timeZone: (WITH_TIME | 'without') 'time' 'zone';

intervalFields
  : ('year' | 'month' | 'day' | 'hour' | 'minute' | 'second')
    ('to' last=('month' | 'hour' | 'minute' | 'second'))? ('(' precision=INTEGER ')')?
  ;

// Queries

dmlStatement
  : with=withClause? (body=queryBody | insert=insertStatement | update=updateStatement | remove=deleteStatement)
  ;

query: with=withClause? body=queryBody;
subquery: QUERY_OPEN value=query ')';
withClause: 'with' recursive='recursive'? tables+=commonTable (',' tables+=commonTable)*;

commonTable
  : name=identifier columns=columnList? 'as' (negated='not'? materialized='materialized')?
    ('(' | QUERY_OPEN) body=dmlStatement ')'
  ;

queryBody: terms+=queryTerm (operators+=setOperator terms+=queryTerm)* order=orderBy? clauses+=queryClause*;
setOperator: ('union' | 'intersect' | 'except') (all='all' | 'distinct')?;

queryTerm
  : select=selectClause
  | 'values' (block=LITERAL_BLOCK | rows+=bracketedExprs (',' rows+=bracketedExprs)*)
  | 'table' table=relationName
  | nested=subquery
  ;

selectClause
  : 'select' ('all'? targets=targetList? | distinct='distinct' ('on' distinct_on=bracketedExprs)? targets=targetList)
    into=intoClause? ('from' from=fromList)? ('where' where=expr)?
    ('group' 'by' ('all' | 'distinct')? (nothing='(' ')' | group=exprList))? ('having' having=expr)?
    ('window' window_names+=identifier 'as' windows+=windowSpec
     (',' window_names+=identifier 'as' windows+=windowSpec)*)?
  ;

intoClause: 'into' lifetime=persistence? 'table'? name=qualifiedName;
targetList: items+=target (',' items+=target)*;
target: '*' | value=expr ('as' alias=anyWord | bare=bareLabel)?;
orderBy: 'order' 'by' keys+=sortKey (',' keys+=sortKey)*;

sortKey
  : value=expr (direction=('asc' | 'desc') | 'using' direction=OPERATOR)? (NULLS_ORDER nulls=('first' | 'last'))?
  ;

queryClause
  : 'limit' (count=expr | 'all')
  | 'offset' count=expr ('row' | 'rows')?
  | 'fetch' ('first' | 'next') rows=term?? ('row' | 'rows') ('only' | 'with' ties='ties')
  | 'for' (key='no' 'key' strength='update' | key='key' strength='share' | strength=('update' | 'share'))
    ('of' tables+=qualifiedName (',' tables+=qualifiedName)*)? (wait='nowait' | wait='skip' 'locked')?
  | 'for' 'read' 'only'
  ;

fromList: items+=fromItem (',' items+=fromItem)*;
fromItem: first=fromPrimary joins+=joinClause*;

joinClause
  : (kind='cross' | natural='natural' (kind='inner' | kind=('left' | 'right' | 'full') 'outer'?)?)
    'join' primary=fromPrimary
  | (kind='inner' | kind=('left' | 'right' | 'full') 'outer'?)? 'join' right=fromItem
    ('on' condition=expr | 'using' columns=columnList ('as' alias=identifier)?)
  ;

fromPrimary
  : ( lateral='lateral'?
      ( nested=subquery
      | 'rows' 'from' '(' calls=exprList ')' ('with' ordinality='ordinality')?
      | name=qualifiedName (arguments=argumentList ('with' ordinality='ordinality')? | '*')?
      | special=specialForm
      )
    | 'only' name=qualifiedName
    | '(' joined=fromItem ')'
    )
    ('as'? alias=identifier ('(' columns+=aliasColumn (',' columns+=aliasColumn)* ')')?)?
  ;

aliasColumn: name=identifier type=typeName?;

// Writes

insertStatement
  : 'insert' 'into' table=qualifiedName ('as' alias=identifier)? columns=columnList?
    ('overriding' overriding=('system' | 'user') 'value')? (source=query | 'default' 'values')
    conflict=onConflict? ('returning' returning=targetList)?
  ;

onConflict
  : 'on' 'conflict' (keys=indexElements ('where' predicate=expr)? | 'on' 'constraint' name=identifier)?
    'do' ('nothing' | 'update' 'set' assignments=assignmentList ('where' where=expr)?)
  ;

updateStatement
  : 'update' table=relationName ('as'? alias=identifier)?? 'set' assignments=assignmentList
    ('from' from=fromList)? ('where' where=expr)? ('returning' returning=targetList)?
  ;

deleteStatement
  : 'delete' 'from' table=relationName ('as'? alias=identifier)? ('using' from=fromList)?
    ('where' where=expr)? ('returning' returning=targetList)?
  ;

assignmentList: items+=assignment (',' items+=assignment)*;

assignment
  : (columns+=assignedColumn | multiple='(' columns+=assignedColumn (',' columns+=assignedColumn)* ')')
    '=' value=expr
  ;

assignedColumn: name=identifier (index=subscript | '.' field=IDENTIFIER)?;
indexElements: '(' items+=indexElement (',' items+=indexElement)* ')';

indexElement
  : value=term ('collate' collation=qualifiedName)? (class_names+=IDENTIFIER ('.' class_names+=IDENTIFIER)?)?
    direction=('asc' | 'desc')? (NULLS_ORDER nulls=('first' | 'last'))?
  ;

// Definitions

createStatement
  : 'create' (or_replace='or' 'replace')? lifetime=persistence?
    ( table=createTable
    | view=createView
    | 'sequence' absent=ifNotExists? sequence=qualifiedName sequence_options+=sequenceOption*
    | index=createIndex
    | schema=createSchema
    | statistics=createStatistics
    | 'type' type=qualifiedName 'as' 'enum' '(' (labels+=STRING (',' labels+=STRING)*)? ')'
    | 'database' database=identifier 'with'? database_options+=databaseOption*
    | role_word=('role' | 'user' | 'group') role=roleSpec 'with'? role_options+=roleOption*
    )
  ;

createSchema
  : 'schema' absent=ifNotExists? (name=identifier ('authorization' owner=roleSpec)? | 'authorization' owner=roleSpec)
    elements+=schemaElement*
  ;

// Its labels are those of createStatement, so that one function builds both.
schemaElement
  : 'create' (or_replace='or' 'replace')? lifetime=persistence?
    ( table=createTable
    | view=createView
    | 'sequence' absent=ifNotExists? sequence=qualifiedName sequence_options+=sequenceOption*
    | index=createIndex
    )
  | grant=grantStatement
  ;

createStatistics
  : 'statistics' absent=ifNotExists? name=qualifiedName kinds=columnList? 'on' keys+=term (',' keys+=term)*
    'from' from=fromList
  ;

persistence: ('global' | 'local')? ('temp' | 'temporary') | 'unlogged';
ifNotExists: 'if' 'not' 'exists';
ifExists: 'if' 'exists';

createTable
  : 'table' absent=ifNotExists? name=qualifiedName
    ( '(' (elements+=tableElement (',' elements+=tableElement)*)? ')' storage=tableStorage
    | columns=columnList? storage=tableStorage 'as' source=query ('with' no_data='no'? 'data')?
    )
  ;

tableStorage
  : ('using' method=identifier)? ('with' settings=optionList | 'without' 'oids')?
    ('on' 'commit' (on_commit='drop' | on_commit=('delete' | 'preserve') 'rows'))?
    ('tablespace' tablespace=identifier)?
  ;

tableElement
  : constraint=tableConstraint
  | column=columnDefinition
  | 'like' like=qualifiedName (switches+=('including' | 'excluding') parts+=anyWord)*
  ;

columnDefinition
  : name=identifier type=typeName compression=compressionClause? ('collate' collation=qualifiedName)?
    clauses+=columnClause*
  ;

compressionClause: 'compression' (identifier | 'default');
indexTablespace: 'using' 'index' 'tablespace' name=identifier;

columnClause
  : ('constraint' name=identifier)?
    ( kind='default' value=expr
    | ( kind='not' 'null'
      | kind='null'
      | kind='check' condition=bracketedExpr ('no' 'inherit')?
      | kind='unique' nulls=nullsDistinct? ('with' settings=optionList)? tablespace=indexTablespace?
      | kind='primary' 'key' ('with' settings=optionList)? tablespace=indexTablespace?
      | kind='generated' 'always' 'as' condition=bracketedExpr 'stored'
      | identity=identityClause
      | references=referencesClause
      | attribute=constraintAttribute
      )
      ('collate' collation=qualifiedName)?
    )
  ;

identityClause
  : 'generated' (always='always' | 'by' 'default') 'as' 'identity' ('(' settings+=sequenceOption+ ')')?
  ;

tableConstraint
  : ('constraint' name=identifier)?
    ( kind='check' condition=bracketedExpr ('no' 'inherit')?
    | (kind='unique' nulls=nullsDistinct? | kind='primary' 'key')
      (columns=columnList ('include' include=columnList)? ('with' settings=optionList)? tablespace=indexTablespace?
       | 'using' 'index' index=identifier)
    | kind='foreign' 'key' columns=columnList references=referencesClause
    )
    (attributes+=constraintAttribute | 'not' not_valid='valid')*
  ;

constraintAttribute: 'not'? 'deferrable' | 'initially' ('deferred' | 'immediate');
nullsDistinct: 'nulls' negated='not'? 'distinct';

referencesClause
  : 'references' table=qualifiedName columns=columnList? ('match' match=('full' | 'simple' | 'partial'))?
    actions+=referentialAction*
  ;

referentialAction
  : 'on' event=('delete' | 'update')
    (action='no' 'action' | action=('restrict' | 'cascade') | 'set' action=('null' | 'default') columns=columnList?)
  ;

createView
  : recursive='recursive'? 'view' name=qualifiedName columns=columnList? ('with' settings=optionList)?
    'as' source=query ('with' scope=('cascaded' | 'local')? check='check' 'option')?
  ;

createIndex
  : unique='unique'? 'index' concurrently='concurrently'? (absent=ifNotExists? name=identifier)?
    'on' table=relationName ('using' method=identifier)? keys=indexElements ('include' include=columnList)?
    nulls=nullsDistinct? ('with' settings=optionList)? ('tablespace' tablespace=identifier)?
    ('where' where=expr)?
  ;

sequenceOption
  : kind='as' type=typeName
  | (kind='increment' 'by'? | kind='start' 'with'? | kind=('minvalue' | 'maxvalue' | 'cache')) value=signedNumber
  | kind='restart' ('with'? value=signedNumber)?
  | kind='cycle'
  | negated='no' kind=('minvalue' | 'maxvalue' | 'cycle')
  | (kind='owned' 'by' | kind='sequence' 'name') name=qualifiedName
  ;

databaseOption: (limit='connection' 'limit' | name=identifier) '='? value=optionValue;

alterStatement
  : 'alter'
    ( kind=('table' | 'view' | 'index' | 'sequence') present=ifExists? relation=relationName
      (change=nameChange | actions+=alterAction (',' actions+=alterAction)* | sequence_options+=sequenceOption+)
    | kind='type' name=qualifiedName (change=nameChange | 'owner' 'to' owner=roleSpec | label=labelChange)
    | kind='statistics' present=ifExists? name=qualifiedName
      (change=nameChange | 'owner' 'to' owner=roleSpec | 'set' 'statistics' statistics_target=signedNumber)
    | kind='schema' name=qualifiedName (change=nameChange | 'owner' 'to' owner=roleSpec)
    | kind='database' name=qualifiedName
      (change=nameChange | 'owner' 'to' owner=roleSpec | set=setStatement | 'with'? database_options+=databaseOption*)
    | kind=('role' | 'user' | 'group') (role=roleSpec | 'all')
      ( change=nameChange
      | ('in' 'database' database=identifier)? set=setStatement
      | membership=('add' | 'drop') 'user' members=roleList
      | 'with'? role_options+=roleOption*
      )
    | kind='default' 'privileges' ('for' ('role' | 'user') members=roleList | 'in' 'schema' schemas=qualifiedNames)*
      grant=grantStatement
    )
  ;

nameChange
  : 'rename' ('column'? column=identifier | 'constraint' constraint=identifier)? 'to' new_name=identifier
  | 'set' 'schema' schema=identifier
  ;

labelChange
  : 'add' 'value' absent=ifNotExists? label=STRING (side=('before' | 'after') other=STRING)?
  | 'rename' 'value' label=STRING 'to' other=STRING
  ;

alterAction
  : 'add' (constraint=tableConstraint | 'column'? absent=ifNotExists? definition=columnDefinition)
  | 'drop' (of_constraint='constraint' | 'column')? present=ifExists? name=identifier
    behavior=('cascade' | 'restrict')?
  | 'alter' of_constraint='constraint' name=identifier attributes+=constraintAttribute*
  | 'alter' 'column'? name=identifier change=columnChange
  | 'alter' 'column'? number=INTEGER 'set' 'statistics' statistics_target=signedNumber
  | 'validate' 'constraint' name=identifier
  | 'owner' 'to' owner=roleSpec
  | ('set' | 'reset') settings=optionList
  | hint=tableHint
  ;

tableHint
  : what='cluster' 'on' name=identifier
  | 'set' ('without' what=('cluster' | 'oids') | what=('logged' | 'unlogged'))
  | 'set' (what='tablespace' | 'access' what='method') name=identifier
  | what='replica' 'identity' (identity=('default' | 'full' | 'nothing') | 'using' identity='index' name=identifier)
  ;

columnChange
  : ('set' 'data')? 'type' type=typeName ('collate' collation=qualifiedName)? ('using' value=expr)?
  | 'set' what='default' value=expr
  | 'drop' what='default'
  | ('set' | 'drop') 'not' what='null'
  | 'drop' what='identity' present=ifExists?
  | 'add' identity=identityClause
  | 'set' ('statistics' statistics_target=signedNumber | 'storage' storage=identifier | compression=compressionClause)
  | ('set' | 'reset') settings=optionList
  | ('set' 'generated' (generated='always' | 'by' generated='default') | 'set'? sequence_options+=sequenceOption)+
  ;

dropStatement
  : 'drop'
    ( (kind=('table' | 'view' | 'sequence' | 'type' | 'schema' | 'statistics') | kind='index' concurrently='concurrently'?)
      present=ifExists? names=qualifiedNames behavior=('cascade' | 'restrict')?
    | kind='database' present=ifExists? database=identifier ('with'? '(' force='force' ')')?
    | kind=('role' | 'user' | 'group') present=ifExists? roles=roleList
    | kind='owned' 'by' roles=roleList behavior=('cascade' | 'restrict')?
    )
  ;

truncateStatement
  : 'truncate' 'table'? tables=relationNames (identity=('restart' | 'continue') 'identity')?
    behavior=('cascade' | 'restrict')?
  ;

commentStatement
  : 'comment' 'on'
    ( kind=('table' | 'view' | 'index' | 'sequence' | 'type' | 'schema' | 'database' | 'role' | 'column')
    | kind='statistics'
    | kind='constraint' member=identifier 'on'
    )
    name=qualifiedName 'is' (text=STRING | 'null')
  ;

// Roles and privileges

roleSpec: identifier | 'current_role' | 'current_user' | 'session_user';
roleList: items+=roleSpec (',' items+=roleSpec)*;

roleOption
  : kind=(IDENTIFIER | 'inherit')
  | kind='connection' 'limit' limit=signedNumber
  | 'encrypted'? kind='password' (text=STRING | 'null')
  | kind='valid' 'until' text=STRING
  | (kind='in' ('role' | 'group') | kind=('role' | 'user' | 'admin')) roles=roleList
  ;

grantStatement
  : ('grant' | 'revoke' (with_option=('grant' | 'admin') 'option' 'for')?)
    privileges+=privilege (',' privileges+=privilege)* ('on' objects=grantTarget)?
    direction=('to' | 'from') 'group'? grantees=roleList ('with' with_option=('grant' | 'admin') 'option')?
    ('granted' 'by' grantor=roleSpec)? behavior=('cascade' | 'restrict')?
  ;

privilege: ('all' 'privileges'? | 'select' | 'references' | 'create' | identifier) columns=columnList?;

grantTarget
  : all='all' kind=('tables' | 'sequences') 'in' 'schema' names=qualifiedNames
  | kind=('table' | 'sequence' | 'schema' | 'database' | 'type')? names=qualifiedNames
  ;

reassignStatement: 'reassign' 'owned' 'by' roles=roleList 'to' owner=roleSpec;

// The session

transactionStatement
  : ('begin' ('work' | 'transaction')? | 'start' 'transaction') modes=transactionModes?
  | ('commit' | 'end' | 'rollback' | 'abort') ('work' | 'transaction')? ('and' no_chain='no'? chain='chain')?
  | ('savepoint' | ('release' | 'rollback' ('work' | 'transaction')? 'to') 'savepoint'?) savepoint=identifier
  | ('prepare' 'transaction' | ('commit' | 'rollback') 'prepared') global_id=STRING
  ;

transactionModes: items+=transactionMode (','? items+=transactionMode)*;

transactionMode
  : 'isolation' 'level' ('read' ('uncommitted' | 'committed') | 'repeatable' 'read' | 'serializable')
  | 'read' ('only' | 'write')
  | 'not'? 'deferrable'
  ;

setConstraintsStatement: 'set' 'constraints' (names=qualifiedNames | 'all') ('deferred' | 'immediate');

setStatement
  : 'set' scope=('session' | 'local')?
    ( (characteristics='session' 'characteristics' 'as')? 'transaction' modes=transactionModes
    | special='time' 'zone' ('interval' interval=STRING fields=intervalFields? | values+=settingValue)
    | (special='session' 'authorization' | special='xml' 'option' | special=('role' | 'schema' | 'names'))
      values+=settingValue
    | name=settingName (('to' | '=') values+=settingValue (',' values+=settingValue)* | 'from' current='current')
    )
  | 'reset' (name=settingName | 'all')
  ;

showStatement: 'show' (name=settingName | 'all');

settingName
  : special='time' 'zone'
  | special='session' 'authorization'
  | special='transaction' 'isolation' 'level'
  | first=identifier ('.' rest+=IDENTIFIER)*
  ;

settingValue: identifier | number=signedNumber | STRING | 'true' | 'false' | 'on' | 'default';

prepareStatement
  : 'prepare' name=identifier ('(' types+=typeName (',' types+=typeName)* ')')? 'as' dml=dmlStatement
  ;

executeStatement: 'execute' name=identifier arguments=bracketedExprs?;

declareStatement
  : 'declare' name=identifier (binary='binary' | no_scroll='no'? scroll='scroll' | 'insensitive' | 'asensitive')*
    'cursor' (hold=('with' | 'without') 'hold')? 'for' source=query
  ;

fetchStatement
  : ('fetch' | 'move')
    ( direction=('next' | 'prior' | 'first' | 'last')
    | direction=('absolute' | 'relative') count=signedNumber
    | direction=('forward' | 'backward')? (count=signedNumber | all='all')?
    )
    ('from' | 'in')? cursor=identifier
  ;

explainStatement
  : 'explain' (settings=optionList | analyze=('analyze' | 'analyse')? verbose='verbose'?)
    (dml=dmlStatement | execute=executeStatement)
  ;

copyStatement
  : 'copy' (binary='binary'? table=qualifiedName columns=columnList? | ('(' | QUERY_OPEN) dml=dmlStatement ')')
    direction=('from' | 'to') (file=STRING | 'stdin' | 'stdout') ('using'? 'delimiters' delimiter=STRING)?
    'with'? (settings=optionList | old_settings+=oldCopyOption*) ('where' where=expr)?
  ;

oldCopyOption
  : kind=('binary' | 'freeze' | 'csv' | 'header')
  | kind=('delimiter' | 'null' | 'quote' | 'escape' | 'encoding' | IDENTIFIER) 'as'? text=STRING
  | kind='force' (what=('quote' | 'null') | what='not' 'null')
    (star='*' | columns+=identifier (',' columns+=identifier)*)
  ;

lockStatement: 'lock' 'table'? tables=relationNames ('in' words+=lockWord+ 'mode')? nowait='nowait'?;
lockWord: 'access' | 'row' | 'share' | 'update' | 'exclusive';

vacuumStatement
  : ('vacuum' | 'analyze' | 'analyse')
    (settings=optionList | flags+=('full' | 'freeze' | 'verbose' | 'analyze' | 'analyse')*)
    (tables+=vacuumTable (',' tables+=vacuumTable)*)?
  ;

vacuumTable: name=qualifiedName columns=columnList?;

// The old form is CLUSTER index ON table.
clusterStatement
  : 'cluster' (settings=optionList | 'verbose')?
    (name=qualifiedName ('using' index=identifier | 'on' table=qualifiedName)?)?
  ;

reindexStatement
  : 'reindex' settings=optionList? kind=('index' | 'table' | 'schema' | 'database' | 'system')
    concurrently='concurrently'? name=qualifiedName
  ;

// Options and names

optionList: '(' items+=option (',' items+=option)* ')';
option: name=anyWord ('.' member=IDENTIFIER)? '='? (value=optionValue | list=columnList)?;
optionValue: anyWord | number=signedNumber | STRING | '*';
signedNumber: sign=('+' | '-')? value=(INTEGER | NUMBER);
columnList: '(' names+=identifier (',' names+=identifier)* ')';
relationNames: items+=relationName (',' items+=relationName)*;
relationName: 'only'? name=qualifiedName '*'?;
qualifiedNames: items+=qualifiedName (',' items+=qualifiedName)*;

// A word after a dot is never a keyword.
qualifiedName: first=identifier ('.' rest+=IDENTIFIER)*;

identifier: IDENTIFIER | plainKeyword | suffixKeyword;
bareLabel: IDENTIFIER | plainKeyword | bareReservedKeyword;
anyWord: identifier | bareReservedKeyword | otherReservedKeyword;

// Every word that the rules above mention is in one of the four lists below; a test checks that. AT, BETWEEN
// and ESCAPE are not reserved, but arrive as identifiers wherever they are not operators.

plainKeyword
  : 'abort' | 'absolute' | 'access' | 'action' | 'add' | 'admin' | 'after' | 'alter' | 'always' | 'asensitive'
  | 'backward' | 'before' | 'begin' | 'by' | 'cache' | 'cascade' | 'cascaded' | 'chain' | 'characteristics'
  | 'checkpoint' | 'close' | 'cluster' | 'comment' | 'commit' | 'committed' | 'compression' | 'conflict'
  | 'connection' | 'constraints' | 'continue' | 'copy' | 'csv' | 'current' | 'cursor' | 'cycle' | 'data'
  | 'database' | 'deallocate' | 'declare' | 'deferred' | 'delete' | 'delimiter' | 'delimiters' | 'discard'
  | 'drop' | 'encoding' | 'encrypted' | 'enum' | 'exclude' | 'excluding' | 'exclusive' | 'execute' | 'exists'
  | 'explain' | 'first' | 'following' | 'force' | 'forward' | 'generated' | 'global' | 'granted' | 'groups'
  | 'header' | 'hold' | 'identity' | 'if' | 'immediate' | 'include' | 'including' | 'increment' | 'index'
  | 'inherit' | 'insensitive' | 'insert' | 'interval' | 'isolation' | 'key' | 'last' | 'level' | 'local'
  | 'lock' | 'locked' | 'logged' | 'match' | 'materialized' | 'maxvalue' | 'method' | 'minvalue' | 'mode'
  | 'move' | 'name' | 'names' | 'next' | 'no' | 'nothing' | 'nowait' | 'nulls' | 'of' | 'oids' | 'option'
  | 'ordinality' | 'others' | 'overriding' | 'owned' | 'owner' | 'partial' | 'partition' | 'password'
  | 'plans' | 'preceding' | 'prepare' | 'prepared' | 'preserve' | 'prior' | 'privileges' | 'quote' | 'range'
  | 'read' | 'reassign' | 'recursive' | 'reindex' | 'relative' | 'release' | 'rename' | 'repeatable'
  | 'replace' | 'replica' | 'reset' | 'restart' | 'restrict' | 'revoke' | 'role' | 'rollback' | 'row' | 'rows'
  | 'savepoint' | 'schema' | 'scroll' | 'sequence' | 'sequences' | 'serializable' | 'session' | 'set'
  | 'share' | 'show' | 'simple' | 'skip' | 'start' | 'statistics' | 'stdin' | 'stdout' | 'storage' | 'stored'
  | 'system' | 'tables' | 'tablespace' | 'temp' | 'temporary' | 'ties' | 'time' | 'transaction' | 'truncate'
  | 'type' | 'unbounded' | 'uncommitted' | 'unknown' | 'unlisten' | 'unlogged' | 'until' | 'update' | 'vacuum'
  | 'valid' | 'validate' | 'value' | 'values' | 'view' | 'work' | 'write' | 'xml' | 'zone'
  ;

// These can continue a call or a type, so they need AS to be an alias.
suffixKeyword
  : 'day' | 'filter' | 'hour' | 'minute' | 'month' | 'over' | 'precision' | 'second' | 'varying' | 'within'
  | 'without' | 'year'
  ;

bareReservedKeyword
  : 'all' | 'analyse' | 'analyze' | 'any' | 'asc' | 'asymmetric' | 'authorization' | 'binary' | 'both' | 'case'
  | 'cast' | 'check' | 'column' | 'concurrently' | 'constraint' | 'cross' | 'current_catalog' | 'current_date'
  | 'current_role' | 'current_schema' | 'current_time' | 'current_timestamp' | 'current_user' | 'default'
  | 'deferrable' | 'desc' | 'distinct' | 'do' | 'else' | 'end' | 'false' | 'foreign' | 'freeze' | 'full'
  | 'initially' | 'inner' | 'join' | 'lateral' | 'leading' | 'left' | 'localtime' | 'localtimestamp'
  | 'natural' | 'not' | 'null' | 'only' | 'outer' | 'placing' | 'primary' | 'references' | 'right' | 'select'
  | 'session_user' | 'some' | 'symmetric' | 'table' | 'then' | 'trailing' | 'true' | 'unique' | 'user'
  | 'using' | 'variadic' | 'verbose' | 'when' | RESERVED
  ;

otherReservedKeyword
  : 'and' | 'array' | 'as' | 'collate' | 'create' | 'except' | 'fetch' | 'for' | 'from' | 'grant' | 'group'
  | 'having' | 'ilike' | 'in' | 'intersect' | 'into' | 'is' | 'isnull' | 'like' | 'limit' | 'notnull'
  | 'offset' | 'on' | 'or' | 'order' | 'overlaps' | 'returning' | 'similar' | 'to' | 'union' | 'where'
  | 'window' | 'with'
  ;
