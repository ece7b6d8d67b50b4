package pgserver

import (
	"context"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// CheapenLogin stores the superuser's password with one round of hashing, if Start started the server. Tests connect
// thousands of times, and the usual 4,096 rounds are slow under the race detector. Java's driver insists on them.
func (s *Server) CheapenLogin(ctx context.Context) error {
	config, err := pgx.ParseConfig(s.URL)
	if err != nil || s.given {
		return err
	}
	salt := []byte("tributary")
	salted, err := pbkdf2.Key(sha256.New, config.Password, salt, 1, sha256.Size)
	if err != nil {
		return err
	}
	key := func(name string) []byte {
		mac := hmac.New(sha256.New, salted)
		mac.Write([]byte(name))
		return mac.Sum(nil)
	}
	stored, text := sha256.Sum256(key("Client Key")), base64.StdEncoding.EncodeToString
	return s.Exec(ctx, fmt.Sprintf(`ALTER ROLE CURRENT_USER PASSWORD 'SCRAM-SHA-256$1:%s$%s:%s'`,
		text(salt), text(stored[:]), text(key("Server Key"))))
}
