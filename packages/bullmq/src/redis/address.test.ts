import { expect, test } from 'vitest';
import { addressOf } from './address.js';

test.each([
  ['redis://cache.example', { host: 'cache.example', port: 6379, db: 0 }],
  [' REDIS://cache.example:7000/2/\r\n', { host: 'cache.example', port: 7000, db: 2 }],
  ['rediss://app:p%23w@ss%@[2001:db8::1]', { host: '2001:db8::1', username: 'app', password: 'p#w@ss%', tls: {} }],
  [
    { url: 'redis://cache.example?family=6', db: 3 },
    { host: 'cache.example', family: 6, db: 3 },
  ],
  ['rediss://cache.example', { tls: { servername: 'cache.example' } }],
  [{ url: 'rediss://cache.example', tls: { servername: 'other' } }, { tls: { servername: 'other' } }],
  ['redis://:a:b@cache.example', { password: 'a:b' }],
  ['\ufeff{ "path": "/run/redis.sock" }\r\n', { path: '/run/redis.sock' }],
  [
    'redis+sentinel://app:pw@a.example, [2001:db8::1]:7000/my%20master/2?sentinelPassword=x+y%26',
    {
      sentinels: [
        { host: 'a.example', port: 26_379 },
        { host: '2001:db8::1', port: 7000 },
      ],
      ...{ name: 'my master', db: 2, username: 'app', password: 'pw', sentinelPassword: 'x+y&' },
    },
  ],
])('reads %j', (connection, options) => {
  expect(addressOf('connection', connection).options).toMatchObject(options);
});

test.each([
  ['cache.example:6379', 'must be a URL such as'],
  ['redis://', 'must be a URL such as'],
  ['redis://:secret#1@cache.example', 'write # as %23'],
  ['redis://:a?secret@cache.example', '? as %3F'],
  ['redis://app:12?secret=b@cache.example', '? as %3F'],
  ['redis+sentinel://a.example/main?sentinelPassword=a&secret', '& as %26'],
  ['redis://cache.example/secret', 'must be a URL such as'],
  ['redis://cache.example?ssl=secret', "the parameter 'ssl'"],
  [{ host: 'cache.example', port: 0 }, 'connection.port'],
  [{ host: 'cache.example', keyPrefix: 'a' }, 'Use the prefix option'],
  ['redis://a.example,b.example', 'must be a URL such as'],
  ['redis+sentinel://:secret@a.example', 'master-name'],
  ['redis://cache.example?ca=ca.pem', 'For TLS, start it with rediss'],
  ['rediss://:secret@cache.example?ca=missing.pem', 'ca=missing.pem, which cannot be read'],
  ['rediss://cache.example?ca=LICENSE', 'not a PEM file'],
  ["{ password: 'secret' }", 'it is not JSON'],
  [{ sentinels: [{ host: 'a.example' }] }, 'the name of their master'],
  [{ isCluster: true }, 'Redis Cluster'],
])('refuses %j, and repeats no secret', (connection, message) => {
  expect(() => addressOf('connection', connection)).toThrow(message);
  expect(() => addressOf('connection', connection)).not.toThrow('secret');
});
