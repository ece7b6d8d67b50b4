package dcb

import (
	"runtime"
	"sync"
	"weak"

	"github.com/jackc/pgx/v5/pgxpool"
)

// perPool holds one V for all the stores on a pool, for as long as the pool lives. An idle V must not refer to it.
type perPool[V any] struct {
	mu     sync.Mutex
	values map[weak.Pointer[pgxpool.Pool]]*V
}

func (p *perPool[V]) of(pool *pgxpool.Pool) *V {
	p.mu.Lock()
	defer p.mu.Unlock()
	key := weak.Make(pool)
	if p.values[key] == nil {
		if p.values == nil {
			p.values = map[weak.Pointer[pgxpool.Pool]]*V{}
		}
		p.values[key] = new(V)
		runtime.AddCleanup(pool, p.forget, key)
	}
	return p.values[key]
}

func (p *perPool[V]) forget(key weak.Pointer[pgxpool.Pool]) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.values, key)
}
