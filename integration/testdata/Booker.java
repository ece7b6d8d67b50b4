import java.sql.*;
import java.util.Arrays;

/** Books seats until none is left, and then provokes a conflict. The test puts in the method of docs/sql.md. */
public class Booker {
    // book

    public static void main(String[] args) throws Exception {
        String query = args[1], booking = args[2];
        try (Connection db = DriverManager.getConnection(args[0])) {
            db.setAutoCommit(false);
            int booked = 0;
            while (book(db, query, booking, Integer.parseInt(args[3]))) {
                booked++;
                Thread.sleep(5);
            }
            System.out.println("booked " + booked);

            try (var append = db.prepareStatement("SELECT dcb.append_events(?::jsonb, fail_if_match => ?::jsonb)")) {
                append.setString(1, booking);
                append.setString(2, query);
                append.execute();
            } catch (SQLException e) {
                System.out.println(e.getClass().getSimpleName() + " " + e.getSQLState() + " " + e.getMessage());
            }
            db.rollback();
            System.out.println("still connected: " + db.isValid(5));
        }
    }
}
