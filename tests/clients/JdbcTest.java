import java.io.StringReader;
import java.io.StringWriter;
import java.math.BigDecimal;
import java.sql.*;
import java.time.*;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import javax.sql.XAConnection;
import javax.transaction.xa.XAResource;
import javax.transaction.xa.Xid;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyManager;
import org.postgresql.util.PGInterval;
import org.postgresql.xa.PGXADataSource;

/** Takes the URL of an empty database. */
public class JdbcTest {
  interface Work {
    void run(Connection connection) throws Exception;
  }

  record Id(int getFormatId, byte[] getGlobalTransactionId, byte[] getBranchQualifier) implements Xid {}

  static String url;

  public static void main(String[] arguments) {
    url = arguments[0];
    Work[] tests = {
      JdbcTest::transactions, JdbcTest::types, JdbcTest::batches, JdbcTest::fetchSize, JdbcTest::timeout,
      JdbcTest::copy, JdbcTest::changedResult, JdbcTest::metadata, JdbcTest::twoPhaseCommit,
    };
    int failures = 0;
    for (Work test : tests) {
      try (Connection connection = DriverManager.getConnection(url)) {
        run(connection, "drop table if exists item cascade");
        run(connection, "create table item (id serial primary key, name varchar(20) not null unique)");
        test.run(connection);
      } catch (Exception | AssertionError failure) {
        failure.printStackTrace();
        failures++;
      }
    }
    System.exit(failures);
  }

  static void expect(Object expected, Object got) {
    if (!Objects.deepEquals(expected, got)) throw new AssertionError("expected " + expected + ", got " + got);
  }

  static void expectError(String sqlState, Connection connection, Work work) throws Exception {
    try {
      work.run(connection);
    } catch (SQLException error) {
      expect(sqlState, error.getSQLState());
      return;
    }
    throw new AssertionError("expected error " + sqlState);
  }

  static void run(Connection connection, String sql) throws SQLException {
    connection.createStatement().execute(sql);
  }

  /** As "a,b; c,d". With no columns named, gives the first. */
  static String rows(ResultSet result, String... columns) throws SQLException {
    List<String> rows = new ArrayList<>();
    while (result.next()) {
      List<String> cells = new ArrayList<>();
      for (String column : columns) cells.add(result.getString(column));
      rows.add(columns.length == 0 ? result.getString(1) : String.join(",", cells));
    }
    return String.join("; ", rows);
  }

  static String query(Connection connection, String sql) throws SQLException {
    return rows(connection.createStatement().executeQuery(sql));
  }

  static void transactions(Connection connection) throws Exception {
    connection.setAutoCommit(false);
    for (int level : new int[] {Connection.TRANSACTION_READ_UNCOMMITTED, Connection.TRANSACTION_READ_COMMITTED,
                                Connection.TRANSACTION_REPEATABLE_READ, Connection.TRANSACTION_SERIALIZABLE}) {
      connection.setTransactionIsolation(level);
      expect(level, connection.getTransactionIsolation());
      connection.commit();
    }
    run(connection, "insert into item (name) values ('kept')");
    Savepoint savepoint = connection.setSavepoint();
    expectError("23505", connection, c -> run(c, "insert into item (name) values ('lost'), ('kept')"));
    connection.rollback(savepoint);
    connection.releaseSavepoint(savepoint);
    connection.commit();
    connection.setReadOnly(true);
    expect("kept", query(connection, "select name from item"));
    expectError("25006", connection, c -> run(c, "delete from item"));
    connection.rollback();
    expect(true, connection.isValid(60));
  }

  static void types(Connection connection) throws Exception {
    Object[][] samples = {
      {"bool", true}, {"int2", (short) -7}, {"int4", 70000}, {"int8", 1L << 40}, {"float4", 1.5f},
      {"float8", -1e100}, {"numeric", new BigDecimal("-12345678901234567890.0120")}, {"text", "it's grüß"},
      {"varchar(5)", "ab"}, {"char(2)", "ab"}, {"bytea", new byte[] {0, -1}}, {"uuid", new UUID(1, 2)},
      {"date", Date.valueOf("1999-12-31")}, {"time", Time.valueOf("01:02:03")},
      {"timestamp", Timestamp.valueOf("2024-02-29 23:59:59.999999")},
      {"timestamptz", Timestamp.valueOf("2024-06-01 12:00:00")}, {"date", LocalDate.of(1, 1, 1)},
      {"time", LocalTime.of(1, 2, 3, 4000)}, {"timestamp", LocalDateTime.of(2024, 3, 31, 4, 30)},
      {"timestamptz", OffsetDateTime.of(2024, 6, 1, 12, 0, 0, 0, ZoneOffset.UTC)},
      {"interval", new PGInterval(1, 2, 3, 4, 5, 6.5)}, {"int4[]", new Integer[] {1, null}},
      {"text[]", new String[] {"a b", ""}}, {"jsonb", "{\"a\": 1}"}, {"json", "{\"a\":1}"},
    };
    for (Object[] sample : samples) {
      run(connection, "drop table if exists sample; create table sample (v " + sample[0] + ")");
      PreparedStatement insert = connection.prepareStatement("insert into sample values (?) returning v as \"" + sample[0] + "\"");
      // The driver turns to binary at the sixth run.
      for (int run = 0; run < 8; run++) expect(sample[1], roundTrip(insert, (String) sample[0], sample[1]));
    }
  }

  static Object roundTrip(PreparedStatement insert, String type, Object value) throws SQLException {
    if (type.startsWith("json")) insert.setObject(1, value, Types.OTHER);
    else insert.setObject(1, value);
    ResultSet result = insert.executeQuery();
    result.next();
    if (value instanceof Object[]) return result.getArray(1).getArray();
    if (value instanceof byte[]) return result.getBytes(1);
    return value instanceof String ? result.getString(1) : result.getObject(1, value.getClass());
  }

  static void batches(Connection connection) throws Exception {
    String sql = "insert into item (name) values (?)";
    PreparedStatement keyed = connection.prepareStatement(sql, Statement.RETURN_GENERATED_KEYS);
    for (String name : List.of("a", "b")) {
      keyed.setString(1, name);
      keyed.addBatch();
    }
    expect(new int[] {1, 1}, keyed.executeBatch());
    expect("1,a; 2,b", rows(keyed.getGeneratedKeys(), "id", "name"));

    try (Connection rewriting = DriverManager.getConnection(url + "&reWriteBatchedInserts=true")) {
      PreparedStatement insert = rewriting.prepareStatement(sql);
      for (int n = 0; n < 300; n++) {
        insert.setString(1, "item " + n);
        insert.addBatch();
      }
      insert.executeBatch();
      insert.addBatch();
      expectError("23505", rewriting, c -> insert.executeBatch());
    }
    expect("302", query(connection, "select count(*) from item"));
  }

  static void fetchSize(Connection connection) throws Exception {
    run(connection, "insert into item (name) select generate_series(1, 5)");
    connection.setAutoCommit(false);
    Statement statement = connection.createStatement();
    statement.setFetchSize(2);
    ResultSet result = statement.executeQuery("select id from item order by id");
    run(connection, "delete from item");
    expect("1; 2; 3; 4; 5", rows(result));
  }

  static void timeout(Connection connection) throws Exception {
    Statement statement = connection.createStatement();
    statement.setQueryTimeout(1);
    expectError("57014", connection, c -> statement.execute("select pg_sleep(600)"));
    expect("1", query(connection, "select 1"));
  }

  static void copy(Connection connection) throws Exception {
    CopyManager copier = connection.unwrap(PGConnection.class).getCopyAPI();
    expect(2L, copier.copyIn("copy item from stdin (format csv)", new StringReader("1,a\n2,b\n")));
    StringWriter out = new StringWriter();
    copier.copyOut("copy item to stdout", out);
    expect("1\ta\n2\tb\n", out.toString());
  }

  static void changedResult(Connection connection) throws Exception {
    PreparedStatement select = connection.prepareStatement("select * from item");
    for (int run = 0; run < 7; run++) select.executeQuery();
    run(connection, "alter table item add column price int");
    expect(3, select.executeQuery().getMetaData().getColumnCount());
  }

  static void metadata(Connection connection) throws Exception {
    run(connection, "create table sale (item int references item, price numeric(8, 2)); comment on table sale is 'sold'");
    DatabaseMetaData meta = connection.getMetaData();
    expect(15, meta.getDatabaseMajorVersion());
    expect(63, meta.getMaxTableNameLength());
    expect(32, meta.getMaxColumnsInIndex());
    expect("postgres", rows(meta.getCatalogs()));
    expect("public", rows(meta.getSchemas(null, "pub%")));
    expect("sale,TABLE,sold", rows(meta.getTables(null, "public", "sale", null), "TABLE_NAME", "TABLE_TYPE", "REMARKS"));
    expect("id,serial,10,YES; name,varchar,20,NO",
           rows(meta.getColumns(null, "public", "item", "%"), "COLUMN_NAME", "TYPE_NAME", "COLUMN_SIZE", "IS_AUTOINCREMENT"));
    expect("id,item_pkey", rows(meta.getPrimaryKeys(null, "public", "item"), "COLUMN_NAME", "PK_NAME"));
    expect("item,id,item", rows(meta.getImportedKeys(null, "public", "sale"), "PKTABLE_NAME", "PKCOLUMN_NAME", "FKCOLUMN_NAME"));
    expect("sale", rows(meta.getExportedKeys(null, "public", "item"), "FKTABLE_NAME"));
    expect("item_name_key,name; item_pkey,id",
           rows(meta.getIndexInfo(null, "public", "item", false, false), "INDEX_NAME", "COLUMN_NAME"));
    expect("id", rows(meta.getBestRowIdentifier(null, "public", "item", 0, false), "COLUMN_NAME"));
    expect(true, rows(meta.getTablePrivileges(null, "public", "item"), "PRIVILEGE").contains("SELECT"));
    expect(true, rows(meta.getTypeInfo()).contains("numeric"));
    expect("", rows(meta.getFunctions(null, "public", "%")));
    expect(true, meta.getSQLKeywords().contains("vacuum"));

    PreparedStatement select = connection.prepareStatement("select id, price from item, sale where name = ?");
    ResultSetMetaData result = select.getMetaData();
    expect(List.of("item", true, ResultSetMetaData.columnNoNulls, 8, 2),
           List.of(result.getTableName(1), result.isAutoIncrement(1), result.isNullable(1), result.getPrecision(2), result.getScale(2)));
    expect("text", select.getParameterMetaData().getParameterTypeName(1));
  }

  static void twoPhaseCommit(Connection connection) throws Exception {
    PGXADataSource source = new PGXADataSource();
    source.setUrl(url);
    XAConnection first = source.getXAConnection();
    Xid id = new Id(1, new byte[] {2}, new byte[] {3});
    Connection branch = first.getConnection();
    first.getXAResource().start(id, XAResource.TMNOFLAGS);
    run(branch, "insert into item (name) values ('prepared')");
    first.getXAResource().end(id, XAResource.TMSUCCESS);
    expect(XAResource.XA_OK, first.getXAResource().prepare(id));
    first.close();
    expect("", query(connection, "select name from item"));

    XAConnection second = source.getXAConnection();
    Xid[] found = second.getXAResource().recover(XAResource.TMSTARTRSCAN);
    expect(1, found.length);
    second.getXAResource().commit(found[0], false);
    second.close();
    expect("prepared", query(connection, "select name from item"));
  }
}
