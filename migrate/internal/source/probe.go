package source

import (
	"context"
	"fmt"
	"strings"

	"github.com/tributary/tributary/internal/sqlstate"
	"github.com/tributary/tributary/migrate/internal/catalog"
	"github.com/tributary/tributary/migrate/internal/finding"
	"github.com/tributary/tributary/migrate/internal/pg"
)

// probe has the server parse an expression over the table. It returns its kind and, if it is just a column, that
// column. A failure names the flag that the expression came from.
func probe(
	ctx context.Context, conn *pg.Conn, t *catalog.Table, flag, sql string,
) (catalog.Kind, *catalog.Column, error) {
	if strings.ContainsRune(sql, 0) {
		return "", nil, fmt.Errorf("%w: %q holds a NUL byte; remove it", finding.ErrUsage, flag)
	}
	// In WHERE, the server refuses aggregates and set-returning functions, which would change the number of rows.
	query := fmt.Sprintf(`SELECT %[1]s FROM %[2]s WHERE %[1]s IS NULL`, pg.Enclose(sql), t.As(t.Quoted))
	d, err := conn.PgConn().Prepare(ctx, "", query, nil)
	if sqlstate.Rejected(err) {
		return "", nil, fmt.Errorf("%w: %s: %w; write one SQL expression over the columns %s",
			finding.ErrUsage, flag, err, strings.Join(t.Columns.Quoted(), ", "))
	}
	if err != nil {
		return "", nil, fmt.Errorf("check %s: %w", flag, err)
	}
	if len(d.Fields) != 1 || len(d.ParamOIDs) > 0 {
		return "", nil, fmt.Errorf("%w: %s: write one SQL expression, without parameters", finding.ErrUsage, flag)
	}
	result := d.Fields[0]
	kind, err := catalog.KindOf(ctx, conn, result.DataTypeOID)
	if err != nil {
		return "", nil, fmt.Errorf("check %s: %w", flag, err)
	}
	for _, c := range t.Columns {
		if result.TableOID == t.OID && int(result.TableAttributeNumber) == int(c.Number) {
			return kind, c, nil
		}
	}
	return kind, nil, nil
}

// probed makes a source, once the server has accepted each expression of the mapping.
func probed(ctx context.Context, conn *pg.Conn, t *catalog.Table, m Mapping) (_ *Source, err error) {
	kinds := map[Field]catalog.Kind{}
	for _, field := range Fields() {
		if sql := m.Fields[field]; sql != "" {
			if kinds[field], _, err = probe(ctx, conn, t, MapFlag(field, sql), pg.Enclose(sql)); err != nil {
				return nil, err
			}
		}
	}
	if err := probeWhere(ctx, conn, t, m.Where); err != nil {
		return nil, err
	}
	return New(t, m, kinds)
}

func probeWhere(ctx context.Context, conn *pg.Conn, t *catalog.Table, where string) (err error) {
	if where != "" {
		_, _, err = probe(ctx, conn, t, "--where "+finding.ShellQuote(where), pg.Enclose(where)+" AND true")
	}
	return err
}
