#[inline(never)]
fn square(x: usize) -> usize {
    x * x
}

#[inline(never)]
fn usage() {
    println!("usage: app");
}

fn main() {
    match std::env::args().count() {
        1 => println!("{}", square(std::env::args().count() + 5) + 6),
        _ => usage(),
    }
}
