import java.sql.*;
import org.postgresql.util.PSQLException;

/** Appends to the table "ledger" in batches until the table "stop" has a row, and then provokes a conflict. */
public class BatchWriter {
    public static void main(String[] args) throws Exception {
        try (Connection db = DriverManager.getConnection(args[0]);
             PreparedStatement stop = db.prepareStatement("SELECT 1 FROM stop");
             PreparedStatement insert = db.prepareStatement(
                 "INSERT INTO ledger (stream_id, sequence_number, event_type, payload) VALUES ('java', ?, 'Client', '{}')",
                 new String[] {"global_position"})) {
            db.setAutoCommit(false);
            long rows = 0, keys = 0;
            while (!stop.executeQuery().next()) {
                for (int i = 0; i < 5; i++) {
                    insert.setLong(1, rows++);
                    insert.addBatch();
                }
                for (int count : insert.executeBatch()) {
                    if (count != 1) throw new IllegalStateException("an insert reported " + count + " rows");
                }
                for (ResultSet generated = insert.getGeneratedKeys(); generated.next(); ) keys += generated.getLong(1);
                db.commit();
                Thread.sleep(10);
            }
            System.out.println("rows " + rows + ", sum of keys " + keys);

            insert.setLong(1, 0);
            try {
                insert.executeUpdate();
            } catch (PSQLException e) {
                System.out.println("conflict " + e.getSQLState() + " " + e.getServerErrorMessage().getConstraint());
            }
        }
    }
}
