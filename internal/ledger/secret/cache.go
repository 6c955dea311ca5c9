package secret

import "sync"

// cache remembers what load returned. When full it starts afresh, which bounds
// it however many tenants the input names.
type cache[K comparable, V any] struct {
	mu     sync.RWMutex
	values map[K]V
}

const cacheSize = 100_000

func (c *cache[K, V]) get(key K, load func() (V, error)) (V, error) {
	c.mu.RLock()
	value, ok := c.values[key]
	c.mu.RUnlock()
	if ok {
		return value, nil
	}
	value, err := load() // without the lock: if two load one key at once, both get the same value
	if err != nil {
		return value, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.values == nil || len(c.values) >= cacheSize {
		c.values = map[K]V{}
	}
	c.values[key] = value
	return value, nil
}
