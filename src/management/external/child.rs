//! A long-lived child process that answers a line with a line.

use crate::data::InputFile;
use crate::temporary::Temporary;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::process::{self, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

const LONGEST_ANSWER: u64 = 1 << 20;
const LOG: &str = ".stderr";

pub struct Child {
    process: process::Child,
    /// Kills the child, and all that it started, once its input closes: even if mse itself is killed.
    warden: Option<process::Child>,
    requests: Sender<String>,
    answers: Receiver<String>,
    folder: Temporary,
    pub asked: u64,
}

#[cfg(unix)]
fn put_under_a_warden(command: &mut Command) -> io::Result<Option<process::Child>> {
    use std::os::unix::process::CommandExt;
    let mut warden = Command::new("/bin/sh");
    let warden = warden
        .args(["-c", "read _; kill -KILL 0"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .process_group(0)
        .spawn()?;
    command.process_group(warden.id() as i32);
    Ok(Some(warden))
}

#[cfg(not(unix))]
fn put_under_a_warden(_: &mut Command) -> io::Result<Option<process::Child>> {
    Ok(None)
}

impl Child {
    /// Runs the first of the files, from copies in a folder of its own, so that what runs is what was hashed.
    pub fn start(program: &str, files: &[(String, InputFile)]) -> io::Result<Self> {
        let folder = Temporary::folder()?;
        files.iter().try_for_each(|(name, file)| std::fs::write(folder.path().join(name), &file.bytes))?;
        let mut command = Command::new(program);
        command.arg(format!("./{}", files[0].0)).current_dir(folder.path()).env("PYTHONUNBUFFERED", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(File::create(folder.path().join(LOG))?);
        let warden = put_under_a_warden(&mut command)?;
        let mut process = command.spawn()?;
        let (mut input, output) =
            process.stdin.take().zip(process.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let ((requests, asked), (answered, answers)) = (channel::<String>(), channel());
        // A thread of its own does the writing too, since a child that hangs may not be reading.
        std::thread::Builder::new().spawn(move || {
            let mut output = BufReader::new(output);
            for request in asked {
                let mut line = Vec::new();
                let read = input
                    .write_all(request.as_bytes())
                    .and_then(|()| output.by_ref().take(LONGEST_ANSWER).read_until(b'\n', &mut line));
                if !matches!(read, Ok(1..)) || answered.send(String::from_utf8_lossy(&line).into()).is_err() {
                    break;
                }
            }
        })?;
        Ok(Self { process, warden, requests, answers, folder, asked: 0 })
    }

    pub fn ask(&mut self, request: String, patience: Duration) -> Result<String, String> {
        self.asked += 1;
        match self
            .requests
            .send(request + "\n")
            .map_or(Err(RecvTimeoutError::Disconnected), |()| self.answers.recv_timeout(patience))
        {
            Ok(line) => Ok(line),
            Err(RecvTimeoutError::Timeout) => {
                Err(format!("it gave no answer in {} s{}", patience.as_secs_f64(), self.last_words()))
            }
            Err(RecvTimeoutError::Disconnected) => {
                let ended = (0..100).find_map(|_| {
                    self.process.try_wait().ok().flatten().or_else(|| {
                        std::thread::sleep(Duration::from_millis(10));
                        None
                    })
                });
                Err(format!(
                    "it ended without an answer ({}){}",
                    ended.map_or("its output is closed".into(), |status| status.to_string()),
                    self.last_words()
                ))
            }
        }
    }

    /// The end of what it wrote to stderr.
    fn last_words(&self) -> String {
        let mut tail = Vec::new();
        if let Ok(mut log) = File::open(self.folder.path().join(LOG)) {
            // A short log cannot be entered from its end, and is read whole.
            let _ = log.seek(SeekFrom::End(-1500));
            let _ = log.take(1500).read_to_end(&mut tail);
        }
        let text = String::from_utf8_lossy(&tail).replace(&*self.folder.path().to_string_lossy(), "");
        text.lines().map(|line| format!("\n      {}", line.replace(char::is_control, " "))).collect()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Waiting closes the warden's input. A process that has ended already is no fault.
        self.warden.iter_mut().for_each(|warden| drop(warden.wait()));
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
