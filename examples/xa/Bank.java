import bitronix.tm.BitronixTransactionManager;
import bitronix.tm.TransactionManagerServices;
import bitronix.tm.resource.jdbc.PoolingDataSource;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.Scanner;
import javax.transaction.Status;

/**
 * Moves money from account 1 on one server to account 1 on another, on both or on neither. Bitronix, a JTA
 * transaction manager, runs the two-phase commit. See docs/scaling.md.
 */
public class Bank {
  public static void main(String[] arguments) throws Exception {
    if (arguments.length < 3) {
      System.err.println("usage: Bank JOURNAL_FOLDER FROM_URL TO_URL [AMOUNT [--pause]]");
      System.err.println("Without an amount it only finishes what an earlier run left in doubt.");
      System.exit(2);
    }
    // The journal holds the decisions to commit, and is as precious as the databases.
    TransactionManagerServices.getConfiguration()
        .setServerId("bank")
        .setDisableJmx(true)
        .setLogPart1Filename(arguments[0] + "/1.tlog")
        .setLogPart2Filename(arguments[0] + "/2.tlog");
    PoolingDataSource from = open("from", arguments[1]);
    PoolingDataSource to = open("to", arguments[2]);

    // As it starts, the manager asks each server for its prepared transactions. It commits those that the
    // journal has decided, and rolls back the others.
    BitronixTransactionManager manager = TransactionManagerServices.getTransactionManager();
    try {
      System.out.printf("recovery committed %d and rolled back %d%n",
                        TransactionManagerServices.getRecoverer().getCommittedCount(),
                        TransactionManagerServices.getRecoverer().getRolledbackCount());
      if (arguments.length > 3) transfer(manager, from, to, Long.parseLong(arguments[3]), arguments.length > 4);
    } finally {
      manager.shutdown();
    }
  }

  /** The journal knows a server by this name, so its address may change. */
  static PoolingDataSource open(String name, String url) {
    PoolingDataSource source = new PoolingDataSource();
    source.setUniqueName(name);
    source.setClassName("org.postgresql.xa.PGXADataSource");
    source.getDriverProperties().setProperty("url", url);
    // No server sees a deadlock that spans servers, so only a timeout ends one.
    source.getDriverProperties().setProperty("options", "-c lock_timeout=2s");
    source.setMaxPoolSize(2);
    source.init();
    return source;
  }

  static void transfer(BitronixTransactionManager manager, PoolingDataSource from, PoolingDataSource to,
                       long amount, boolean pause) throws Exception {
    manager.begin();
    if (pause) pauseOncePrepared(manager);
    try {
      add(to, amount);
      add(from, -amount);
    } catch (SQLException error) {
      manager.rollback();
      throw error;
    }
    manager.commit();
    System.out.println("committed");
  }

  static void add(PoolingDataSource source, long amount) throws SQLException {
    try (Connection connection = source.getConnection();
         PreparedStatement update = connection.prepareStatement(
             "update account set balance = balance + ? where id = 1")) {
      update.setLong(1, amount);
      if (update.executeUpdate() != 1) throw new SQLException("there is no account 1");
    }
  }

  /** Gives time to kill a server, or this program, at the worst moment. */
  static void pauseOncePrepared(BitronixTransactionManager manager) {
    manager.getCurrentTransaction().addTransactionStatusChangeListener((before, after) -> {
      if (after != Status.STATUS_PREPARED) return;
      System.out.println("prepared on both servers; press Enter to commit");
      new Scanner(System.in).nextLine();
    });
  }
}
