<?php
// Usage: php phpredis.php PORT. Prints what it read back, as JSON.

ini_set('session.save_handler', 'redis');
ini_set('session.save_path', "tcp://127.0.0.1:$argv[1]");
ini_set('redis.session.locking_enabled', '1');
session_start();
$_SESSION['visits'] = 1;
session_write_close();
$_SESSION = [];
session_start();

$redis = new Redis();
$redis->connect('127.0.0.1', (int) $argv[1]);
$redis->watch('z');
$replies = $redis->multi()->zAdd('z', 1.5, 'a')->zRange('z', 0, -1, true)->get('missing')->exec();
echo json_encode([$_SESSION, $replies]);
