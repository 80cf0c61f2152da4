//! Times `ed25519-dalek` by itself. It is a program of its own so that `benches/run` can build it
//! as dalek builds by default, without the AVX-512 back end.
//!
//! `hubkey-baseline verify|sign COUNT THREADS` prints the CPU time of one operation, in µs.

use std::hint::black_box;
use std::sync::Barrier;

use cpu_time::ThreadTime;
use ed25519_dalek::{Signer, SigningKey};

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [operation, count, threads] = &arguments[..] else { panic!("expected three arguments") };
    let (count, threads): (usize, usize) = (count.parse().unwrap(), threads.parse().unwrap());
    let start = Barrier::new(threads);
    let total: f64 = std::thread::scope(|scope| {
        let time = || time(operation, count, &start);
        let threads = Vec::from_iter((0..threads).map(|_| scope.spawn(time)));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    println!("{}", total * 1e6 / (count * threads) as f64);
}

fn time(operation: &str, count: usize, start: &Barrier) -> f64 {
    let key = SigningKey::from_bytes(&[7; 32]);
    let bodies = (0..count as u64).map(|number| number.to_le_bytes().repeat(32));
    let messages = Vec::from_iter(bodies.map(|body| (key.sign(&body), body)));
    let public = key.verifying_key();
    start.wait();
    let began = ThreadTime::now();
    for (signature, body) in &messages {
        match operation {
            "verify" => public.verify_strict(body, signature).unwrap(),
            "sign" => _ = black_box(key.sign(body)),
            _ => panic!("expected verify or sign"),
        }
    }
    began.elapsed().as_secs_f64()
}
